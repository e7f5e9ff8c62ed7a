"""Our page on Dask's dashboard. The driver posts its progress, and the scheduler serves it."""

import contextlib
import time
import uuid
from collections.abc import Callable, Iterator
from importlib import resources
from typing import Any

from distributed import Client, Scheduler
from tornado.web import RequestHandler

from grid_dtd.grid.cluster.startup import LOOPBACK
from grid_dtd.grid.progress import Progress, Watcher

Address = tuple[str, int]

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


def _post(token: str, snapshot: dict[str, Any], dask_scheduler: Scheduler) -> Address | None:
    """Runs on the scheduler. Returns where its dashboard listens, if it has one."""
    try:
        return _serve(token, snapshot, dask_scheduler)
    except (AttributeError, TypeError):  # Dask promises none of these names
        return None


def _serve(token: str, snapshot: dict[str, Any], dask_scheduler: Scheduler) -> Address | None:
    runs = dask_scheduler.task_metadata.get(PATH)
    if runs is None:
        runs = dask_scheduler.task_metadata[PATH] = {}
        routes: list[Any] = [(PATH, _Page), (f"{PATH}.json", _Runs, {"runs": runs})]
        dask_scheduler.http_application.add_handlers(".*", routes)
    runs[token] = snapshot
    for old in list(runs)[:-_RUNS_SHOWN]:
        del runs[old]
    server: Any = dask_scheduler.http_server
    return (server.address, server.port) if "dashboard" in dask_scheduler.services else None


class _Dashboard:
    def __init__(self, client: Client) -> None:
        self._client, self._token, self._posted = client, uuid.uuid4().hex, 0.0

    def open(self, progress: Progress) -> str | None:
        """The page's address, if the scheduler has a dashboard."""
        address = self._send(progress, running=True)
        if address is None:
            return None
        if address[0] == LOOPBACK:  # Dask's link would name the scheduler's outward address
            return f"http://{LOOPBACK}:{address[1]}{PATH}"
        return f"{self._client.dashboard_link.removesuffix('/status')}{PATH}"

    def update(self, progress: Progress) -> None:
        if time.monotonic() > self._posted + _POST_SECONDS:
            self._send(progress, running=True)

    def close(self, progress: Progress) -> None:
        self._send(progress, running=False)

    def _send(self, progress: Progress, running: bool) -> Address | None:
        self._posted = time.monotonic()
        if self._client.status == "running":
            with contextlib.suppress(OSError):  # a lost scheduler is the runner's to report
                snapshot = {**progress.snapshot(), "running": running}
                return self._client.run_on_scheduler(_post, self._token, snapshot)
        return None


@contextlib.contextmanager
def showing(
    progress: Progress, client: Client, watcher: Watcher, tell_address: bool = True
) -> Iterator[Callable[[], None]]:
    """Gives a call that brings both the page and the watcher up to date."""
    dashboard = _Dashboard(client)
    if (address := dashboard.open(progress)) and tell_address:
        watcher.note(f"Dashboard: {address}")

    def report() -> None:
        watcher.update(progress)
        dashboard.update(progress)

    try:
        yield report
        watcher.update(progress)
    finally:
        dashboard.close(progress)
