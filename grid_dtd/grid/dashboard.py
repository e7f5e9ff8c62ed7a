"""Our page on Dask's dashboard. The driver posts its progress, and the scheduler serves it."""

import contextlib
import time
import uuid
from importlib import resources
from typing import Any

from distributed import Client, Scheduler
from tornado.web import RequestHandler

from grid_dtd.grid.progress import Progress

PATH = "/grid-dtd"

_POST_SECONDS = 0.5
_RUNS_SHOWN = 5


class _Page(RequestHandler):
    def get(self) -> None:
        self.write(resources.files("grid_dtd.grid").joinpath("dashboard.html").read_bytes())


class _Runs(RequestHandler):
    def initialize(self, runs: dict[str, Any]) -> None:
        self._runs = runs

    def get(self) -> None:
        self.set_header("Cache-Control", "no-store")
        self.write({"runs": list(reversed(self._runs.values()))})


def _post(token: str, snapshot: dict[str, Any], dask_scheduler: Scheduler) -> bool:
    """Runs on the scheduler. Returns whether it serves Dask's own pages too."""
    runs = dask_scheduler.task_metadata.get(PATH)
    if runs is None:
        runs = dask_scheduler.task_metadata[PATH] = {}
        routes: list[Any] = [(PATH, _Page), (f"{PATH}.json", _Runs, {"runs": runs})]
        dask_scheduler.http_application.add_handlers(".*", routes)
    runs[token] = snapshot
    for old in list(runs)[:-_RUNS_SHOWN]:
        del runs[old]
    return "dashboard" in dask_scheduler.services


class Dashboard:
    def __init__(self, client: Client) -> None:
        self._client, self._token, self._posted = client, uuid.uuid4().hex, 0.0

    def open(self, progress: Progress) -> str | None:
        """The page's address, if the scheduler has a dashboard."""
        if not self._send(progress, running=True):
            return None
        return f"{self._client.dashboard_link.removesuffix('/status')}{PATH}"

    def update(self, progress: Progress) -> None:
        if time.monotonic() > self._posted + _POST_SECONDS:
            self._send(progress, running=True)

    def close(self, progress: Progress) -> None:
        self._send(progress, running=False)

    def _send(self, progress: Progress, running: bool) -> bool:
        self._posted = time.monotonic()
        if self._client.status == "running":
            with contextlib.suppress(OSError):  # a lost scheduler is the runner's to report
                snapshot = {**progress.snapshot(), "running": running}
                return bool(self._client.run_on_scheduler(_post, self._token, snapshot))
        return False
