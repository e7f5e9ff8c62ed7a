"""Running a stage's tasks on a cluster, through lost workers and passing faults."""

import contextlib
import time
import traceback
import uuid
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from distributed import Client, Future, KilledWorker, Scheduler, get_worker

from grid_dtd.errors import InputError, RunError
from grid_dtd.grid.cluster.health import require_health
from grid_dtd.grid.polling import ATTEMPTS, collect, pause
from grid_dtd.grid.progress import Progress
from grid_dtd.settings import Settings
from grid_dtd.stages.compiling import compile_kernels
from grid_dtd.stages.job import Receipt, Task
from grid_dtd.stages.receipts import Receipts
from grid_dtd.storage.faults import NotYetVisibleError, may_pass
from grid_dtd.storage.place import Place
from grid_dtd.storage.secrets import redact
from grid_dtd.store.folder import MARKER
from grid_dtd.version import build_id

_CHECK_SECONDS, _PAUSED_CHECKS = 10.0, 3


@dataclass(frozen=True)
class _Failure:
    """Returned, not raised: Dask would log an exception on the worker, with whatever it quotes."""

    error: InputError | RunError
    may_pass: bool = False


def perform(task: Task, driver_build: str) -> Receipt | _Failure:
    """Workers join at any time, so each task repeats the checks made before the run."""
    try:
        worker = get_worker().address
        if build_id() != driver_build:
            return _Failure(
                RunError(f"Worker {worker} has grid_dtd {build_id()}, not {driver_build}.")
            )
        if not _can_see(task.job.work):
            message = f"Worker {worker} cannot see the output, {task.job.work}."
            return _Failure(RunError(message), may_pass=True)
        return task.run()
    except InputError as error:
        return _Failure(InputError(redact(str(error))))
    except Exception as error:
        cause = (
            f"{type(error).__name__}: {error}"
            if isinstance(error, OSError)
            else traceback.format_exc()
        )
        message = redact(f"Task {task.index} of stage {task.stage} failed. {cause}")
        return _Failure(RunError(message), may_pass(error))


def _compile(settings: Settings) -> None:
    with contextlib.suppress(Exception):  # the first fit meets the same fault, and reports it
        worker = get_worker()
        compile_kernels(settings, lambda: not worker.status.name.startswith("clos"))


_SEEN: set[Place] = set()


def _can_see(work: Place) -> bool:
    if work.is_local or work not in _SEEN:  # a remote store is asked once, as asking takes time
        try:
            (work / MARKER).read_written()
        except NotYetVisibleError:
            return False
        _SEEN.add(work)
    return True


class Runner:
    """Each stage needs all of the one before, so the stages are submitted one after another.

    Nothing but receipts lives in the cluster. A lost worker therefore costs only its running task.
    """

    def __init__(
        self, client: Client, kept: Receipts, progress: Progress, report: Callable[[], None]
    ) -> None:
        self._kept = kept
        self._compiling: Future[None] | None = None
        self._client, self._progress, self._report = client, progress, report
        self._paused_checks, self._next_check = 0, time.monotonic() + _CHECK_SECONDS

    def start_compiling(self, settings: Settings) -> None:
        if self._compiling is None:
            key = f"compile-{uuid.uuid4().hex}"
            self._compiling = self._client.submit(_compile, settings, key=key, priority=1)
            self._progress.compiling = True

    def finish_compiling(self) -> None:
        """Or each worker would compile the same kernels."""
        while self._progress.compiling:
            pause()
            self._look_around()

    def close(self) -> None:
        if self._compiling is not None:
            self._compiling.release()

    def run(self, tasks: list[Task]) -> list[Receipt]:
        stage = tasks[0].stage
        self._progress.begin(stage, len(tasks))
        receipts = self._kept.earlier(tasks)
        for receipt in receipts.values():
            self._progress.record(stage, receipt, reused=True)
        to_do = [task for task in tasks if task.index not in receipts]
        pending = dict(zip(self._submit(to_do), to_do, strict=True))
        attempts: Counter[int] = Counter()

        def take(future: "Future[Any]", task: Task) -> None:
            outcome = self._outcome(future)
            attempts[task.index] += 1
            if not isinstance(outcome, _Failure):
                receipts[task.index] = outcome
                self._kept.keep(task, outcome)
                self._progress.record(stage, outcome)
            elif outcome.may_pass and attempts[task.index] < ATTEMPTS:
                pending[self._submit([task])[0]] = task
            else:
                raise outcome.error

        collect(pending, self._look_around, take)
        self._report()
        return [receipts[task.index] for task in tasks]

    def _look_around(self) -> None:
        self._report()
        require_health(self._client)
        self._require_memory()
        self._progress.compiling = self._compiling is not None and not self._compiling.done()

    def _submit(self, tasks: list[Task]) -> "list[Future[Any]]":
        if not tasks:
            return []
        require_health(self._client)
        # A fresh token, since a key that the scheduler still knows returns its old result.
        token = uuid.uuid4().hex
        keys = [f"{task.stage}-{task.index}-{token}" for task in tasks]
        # Dask would hash every task of a pure function, which takes a second for a large stage.
        futures = self._client.map(perform, tasks, key=keys, pure=False, driver_build=build_id())
        return list(futures)

    def _outcome(self, future: "Future[Any]") -> Receipt | _Failure:
        try:
            return future.result()
        except KilledWorker:
            message = f"Workers keep dying on task {future.key!s}; they may need more memory."
            return _Failure(RunError(message), may_pass=True)
        except Exception as error:
            require_health(self._client)
            return _Failure(
                RunError(redact(f"Task {future.key!s} failed: {error!r}")), may_pass=True
            )

    def _require_memory(self) -> None:
        """Dask pauses a worker that is short of memory until it spills, but ours hold no data."""
        if time.monotonic() < self._next_check:
            return
        with contextlib.suppress(Exception):  # it leans on the scheduler's insides
            all_paused = self._client.run_on_scheduler(_are_all_paused)
            self._paused_checks = self._paused_checks + 1 if all_paused else 0
        self._next_check = time.monotonic() + _CHECK_SECONDS
        if self._paused_checks >= _PAUSED_CHECKS:
            raise RunError("Every worker has paused for lack of memory. Allow each 1 GiB or more.")


def _are_all_paused(dask_scheduler: Scheduler) -> bool:
    return {worker.status.name for worker in dask_scheduler.workers.values()} == {"paused"}
