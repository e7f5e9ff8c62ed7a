"""Keeping as many batch jobs in the queue as there is work for.

Dask's own `adapt` counts workers, not jobs. Where a job holds several workers it never replaces
one that has expired, and can fall to submitting and cancelling a job every second. It also only
logs a job that the queue rejects, and waits.
"""

import asyncio
import contextlib
import itertools
import logging
import math
import time
from dataclasses import dataclass, field
from typing import Any

from grid_dtd.grid.cluster.profile import Profile
from grid_dtd.grid.cluster.roll_call import State, ask_after

_CHECK_SECONDS = 1.0
_RESTART_SECONDS = 15.0  # for a crashed worker to come back within its job
_SURPLUS_SECONDS = 60.0  # between two stages, a job must not lose its place
_REJECTED_SECONDS = 60.0
_FIRST_ROLL_CALL_SECONDS, _ROLL_CALL_SECONDS = 2.0, 30.0  # the wait doubles, to spare the queue
_MOST_STILLBORN, _MOST_REJECTIONS = 5, 10

logger = logging.getLogger(__name__)


@dataclass
class _Job:
    handle: Any
    last_seen: float | None = None  # None while it waits in the queue
    was_listed: bool = False
    saw_a_worker: bool = False  # of another job, while it waited: so the set-up is not to blame
    last_needed: float = field(default_factory=time.monotonic)


class JobKeeper:
    """Its coroutines run on the event loop of the cluster's scheduler."""

    def __init__(self, cluster: Any, profile: Profile, workers_each: int) -> None:
        self._cluster, self._kind, self._workers_each = cluster, profile.kind, workers_each
        self._least, self._most = profile.min_jobs, profile.max_jobs
        self.fault: str | None = None  # why no worker will come
        self._rejections = 0  # in a row, with no job left
        self._stillborn = 0  # jobs in a row that ended before they began work
        self._jobs: dict[str, _Job] = {}
        self._names = (f"job{number}" for number in itertools.count())
        self._roll_call_wait = _FIRST_ROLL_CALL_SECONDS
        self._next_roll_call = time.monotonic() + self._roll_call_wait
        self._closing = asyncio.Event()
        self._keeping: asyncio.Task[None] | None = None

    @property
    def is_possible(self) -> bool:
        """It leans on names that Dask does not promise. Without them, jobs are not replaced."""
        scheduler = self._cluster.scheduler
        names = [(self._cluster, "new_spec"), (scheduler, "workers"), (scheduler, "tasks")]
        return all(hasattr(owner, name) for owner, name in names)

    async def start(self) -> None:
        """A rejection now is a mistake in the profile, and is raised."""
        for _ in range(self._least):
            await self._submit()
        self._keeping = asyncio.create_task(self._keep())

    async def close(self) -> None:
        self._closing.set()
        if self._keeping is not None:
            await asyncio.wait([self._keeping])  # not cancelled: that could orphan a submission
        await asyncio.gather(*map(self._cancel, list(self._jobs)))

    async def _keep(self) -> None:
        while not self._closing.is_set():
            pause = _CHECK_SECONDS
            try:
                await self._adjust()
            except (RuntimeError, ValueError, OSError) as error:  # often a limit on jobs
                logger.warning(
                    "The queue rejected a job, so the run goes on without: %s", cause(error)
                )
                pause = _REJECTED_SECONDS
                self._rejections = 0 if self._jobs else self._rejections + 1
                if self._rejections >= _MOST_REJECTIONS:
                    self.fault = f"No job is left, and the queue takes no new one: {cause(error)}"
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._closing.wait(), pause)

    async def _adjust(self) -> None:
        scheduler, now, busy = self._cluster.scheduler, time.monotonic(), set()
        for worker in scheduler.workers.values():
            name = str(worker.name).partition("-")[0]
            if name in self._jobs:
                self._jobs[name].last_seen, self._stillborn = now, 0
                busy |= {name} if worker.processing else set()
        for job in self._jobs.values():
            job.saw_a_worker |= bool(scheduler.workers)
        wanted = math.ceil(len(scheduler.tasks) / self._workers_each)
        wanted = min(max(wanted, self._least), self._most)

        if now > self._next_roll_call:
            self._roll_call_wait = min(2 * self._roll_call_wait, _ROLL_CALL_SECONDS)
            self._next_roll_call = now + self._roll_call_wait
            await self._drop_stillborn()
        by_worth = sorted(
            self._jobs, key=lambda n: (n not in busy, self._jobs[n].last_seen is None)
        )
        for rank, name in enumerate(by_worth):
            job = self._jobs[name]
            if rank < wanted or name in busy:
                job.last_needed = now
            expired = job.last_seen is not None and now - job.last_seen > _RESTART_SECONDS
            if expired or now - job.last_needed > _SURPLUS_SECONDS:
                await self._cancel(name)
        while len(self._jobs) < wanted and not (self._closing.is_set() or self.fault):
            await self._submit()

    async def _drop_stillborn(self) -> None:
        """Jobs that ended before a worker of theirs arrived."""
        for name, job in list(self._jobs.items()):
            if job.last_seen is not None or self._closing.is_set():
                continue
            job_id = job.handle.job_id
            state, words = await asyncio.to_thread(ask_after, self._kind, job_id, job.was_listed)
            job.was_listed |= state is State.QUEUED
            if state is State.ENDED:
                logger.warning(
                    "Job %s ended before it began work (%s). See its log.", job_id, words
                )
                await self._cancel(name)
                self._stillborn += not job.saw_a_worker
        if self._stillborn >= _MOST_STILLBORN and not self._cluster.scheduler.workers:
            self.fault = (
                f"{self._stillborn} jobs in a row ended before they began work. Their logs will "
                "say why: most often they cannot start Python, or cannot reach the driver."
            )

    async def _submit(self) -> None:
        name, spec = next(self._names), self._cluster.new_spec
        handle = await spec["cls"](self._cluster.scheduler_address, name=name, **spec["options"])
        self._jobs[name] = _Job(handle)

    async def _cancel(self, name: str) -> None:
        await self._jobs.pop(name).handle.close()


def cause(error: BaseException) -> str:
    """The queue's own words, without the command and exit code that dask-jobqueue puts first."""
    said, _, complained = str(error.__cause__ or error).rpartition("stderr:")
    return " ".join((complained.strip() or said.rpartition("stdout:")[2]).split())
