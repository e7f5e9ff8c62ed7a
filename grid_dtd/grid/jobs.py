"""Keeping as many batch jobs in the queue as there is work for.

Dask's own `adapt` counts workers, not jobs. Where a job holds several workers it never replaces
one that has expired, and can fall to submitting and cancelling a job every second. It also only
logs a job that the queue rejects, and waits.
"""

import asyncio
import contextlib
import getpass
import itertools
import logging
import math
import subprocess
import time
from dataclasses import dataclass, field
from typing import Any

_CHECK_SECONDS = 1.0
_RESTART_SECONDS = 15.0  # for a crashed worker to come back within its job
_SURPLUS_SECONDS = 60.0  # between two stages, a job must not lose its place
_REJECTED_SECONDS = 60.0
_ROLL_CALL_SECONDS = 30.0

logger = logging.getLogger(__name__)


@dataclass
class _Job:
    handle: Any
    last_seen: float | None = None  # None while it waits in the queue
    last_needed: float = field(default_factory=time.monotonic)


class JobKeeper:
    """Its coroutines run on the event loop of the cluster's scheduler."""

    def __init__(self, cluster: Any, workers_each: int, least: int, most: int) -> None:
        self._cluster, self._workers_each, self._least, self._most = (
            cluster,
            workers_each,
            least,
            most,
        )
        self._jobs: dict[str, _Job] = {}
        self._names = (f"job{number}" for number in itertools.count())
        self._next_roll_call = time.monotonic() + _ROLL_CALL_SECONDS
        self._closing = asyncio.Event()
        self._keeping: asyncio.Task[None] | None = None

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
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._closing.wait(), pause)

    async def _adjust(self) -> None:
        scheduler, now, busy = self._cluster.scheduler, time.monotonic(), set()
        for worker in scheduler.workers.values():
            name = str(worker.name).partition("-")[0]
            if name in self._jobs:
                self._jobs[name].last_seen = now
                busy |= {name} if worker.processing else set()
        wanted = math.ceil(len(scheduler.tasks) / self._workers_each)
        wanted = min(max(wanted, self._least), self._most)

        if now > self._next_roll_call:
            self._next_roll_call = now + _ROLL_CALL_SECONDS
            await self._drop_vanished()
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
        while len(self._jobs) < wanted and not self._closing.is_set():
            await self._submit()

    async def _drop_vanished(self) -> None:
        """Jobs that ended before a worker of theirs arrived. Only Slurm is asked."""
        unseen = {n: job.handle for n, job in self._jobs.items() if job.last_seen is None}
        if not any(handle.config_name == "slurm" for handle in unseen.values()):
            return
        command = ["squeue", "--noheader", "--format=%i", "--user", getpass.getuser()]
        listing = await asyncio.to_thread(subprocess.run, command, capture_output=True, text=True)
        for name, handle in unseen.items():
            if listing.returncode == 0 and handle.job_id not in listing.stdout.split():
                logger.warning("Job %s ended before it began work. See its log.", handle.job_id)
                await self._cancel(name)

    async def _submit(self) -> None:
        name, spec = next(self._names), self._cluster.new_spec
        handle = await spec["cls"](self._cluster.scheduler_address, name=name, **spec["options"])
        self._jobs[name] = _Job(handle)

    async def _cancel(self, name: str) -> None:
        await self._jobs.pop(name).handle.close()


def cause(error: BaseException) -> str:
    """The queue's own words, without the command and exit code that dask-jobqueue puts first."""
    return " ".join(str(error.__cause__ or error).rpartition("stderr:")[2].split())
