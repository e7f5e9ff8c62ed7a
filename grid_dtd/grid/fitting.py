"""A model's fits as tasks: one for each month ahead, on rows that each worker is sent once."""

import contextlib
import uuid
from collections.abc import Callable, Iterator
from typing import Any

from distributed import Client, Future

from grid_dtd.errors import RunError
from grid_dtd.grid.cluster.clusters import Connect
from grid_dtd.grid.cluster.health import require_health
from grid_dtd.grid.cluster.preflight import check_cluster
from grid_dtd.grid.dashboard import showing
from grid_dtd.grid.polling import ATTEMPTS, collect
from grid_dtd.grid.progress import Progress, Stage, Watcher
from grid_dtd.prediction.statistics.intensity import Design, Regression, fit_month
from grid_dtd.prediction.training import Fitter
from grid_dtd.storage.secrets import redact

_ROWS_A_WORKER = 100_000  # fewer are fitted before another worker could start
_MOST_WORKERS = 12


@contextlib.contextmanager
def fitter_on(connect: Connect, watcher: Watcher) -> Iterator[Fitter]:
    """The cluster starts with the first fit, so that bad input never waits in a queue."""
    with contextlib.ExitStack() as stack:
        yield _Fitter(connect, watcher, stack).fit


class _Fitter:
    def __init__(self, connect: Connect, watcher: Watcher, stack: contextlib.ExitStack) -> None:
        self._connect, self._watcher, self._stack = connect, watcher, stack
        self._progress = Progress("calibrate", {})
        self._open: tuple[Client, Callable[[], None]] | None = None

    def fit(
        self, stage: str, design: Design, months: int
    ) -> list[tuple[Regression, Regression] | None]:
        self._progress.stages[stage] = Stage(stage, cost=0)
        if self._open is None:
            self._open = self._start(min(1 + design.firm.size // _ROWS_A_WORKER, _MOST_WORKERS))
        self._progress.begin(stage, months)
        fits: dict[int, Any] = {}
        for _ in range(ATTEMPTS):  # the rows are lost with the workers that hold them
            left = [month for month in range(1, months + 1) if month not in fits]
            fault = self._attempt(stage, design, left, fits)
            if len(fits) == months:
                return [fits[month] for month in sorted(fits)]
        raise RunError(redact(f"The fits keep failing; workers may need more memory: {fault!r}"))

    def _start(self, workers: int) -> tuple[Client, Callable[[], None]]:
        client = self._stack.enter_context(self._connect(workers))
        check_cluster(client, {}, self._watcher)
        return client, self._stack.enter_context(showing(self._progress, client, self._watcher))

    def _attempt(
        self, stage: str, design: Design, months: list[int], fits: dict[int, Any]
    ) -> Exception | None:
        """Adds to `fits`, and gives the last fault."""
        assert self._open is not None
        (client, report), token = self._open, uuid.uuid4().hex
        fault: Exception | None = None

        def look_around() -> None:
            report()
            require_health(client)

        def take(future: "Future[Any]", month: int) -> None:
            nonlocal fault
            try:
                fits[month] = future.result()
                self._progress.record(stage, {})
            except Exception as error:
                fault = error

        try:
            [sent] = client.scatter([design], hash=False)
        except (OSError, TimeoutError) as error:
            require_health(client)
            return error
        pending = {client.submit(fit_month, sent, m, key=f"fit-{m}-{token}"): m for m in months}
        try:
            collect(pending, look_around, take)
        finally:
            sent.release()
        report()
        return fault
