"""Before computing: has every process our code, and does every worker see the input and output?"""

import contextlib
import time
from collections.abc import Callable, Sequence

from distributed import Client

from grid_dtd.errors import RunError
from grid_dtd.grid.cluster.health import require_health
from grid_dtd.grid.progress import Watcher
from grid_dtd.storage.faults import PAUSES
from grid_dtd.storage.overlap import concurrently
from grid_dtd.storage.place import Place
from grid_dtd.storage.secrets import redact
from grid_dtd.version import build_id

_QUIET_WAIT_SECONDS = 2.0
_LISTED = 3


def _make_probe() -> Callable[[str, dict[str, str]], str | None]:
    """A nested function is pickled by value, so it also runs where the package is missing."""

    def probe(expected: str, urls: dict[str, str]) -> str | None:
        try:
            from grid_dtd.version import build_id
        except ImportError:
            return "does not have grid_dtd installed"
        if build_id() != expected:
            return f"has grid_dtd {build_id()}, but the driver has {expected}"
        if not urls:
            return None
        from grid_dtd.grid.cluster.preflight import find_unseen

        return find_unseen(urls)

    return probe


def find_unseen(urls: dict[str, str]) -> str | None:
    """Runs on a worker. `urls` holds what each is to the run."""

    def fault(url: str) -> str | None:
        try:
            for pause in (*PAUSES, 0):  # on NFS, a new file may take a while to show
                if Place(url).exists():
                    return None
                time.sleep(pause)
        except OSError as error:
            return redact(f"cannot reach the {urls[url]} ({type(error).__name__}: {error})")
        return f"cannot see the {urls[url]}"

    return next(filter(None, concurrently(fault, urls)), None)


def places_to_see(inputs: Sequence[Place], marker: Place, out: Place) -> dict[str, str]:
    one_per_folder = {place.url.rpartition("/")[0]: place for place in inputs}
    urls = {place.url: f"input {place}" for place in list(one_per_folder.values())[:20]}
    return urls | {marker.url: f"output {out}"}


def check_cluster(client: Client, urls: dict[str, str], watcher: Watcher) -> int:
    """Gives the number of threads that it has so far."""
    probe = _make_probe()
    if fault := client.run_on_scheduler(probe, build_id(), {}):
        raise RunError(f"The scheduler {fault}.")
    threads = _wait_for_a_worker(client, watcher)
    # A worker that leaves meanwhile is no fault of the set-up.
    answers = client.run(probe, build_id(), urls, on_error="ignore")
    faults = [f"Worker {address} {fault}." for address, fault in sorted(answers.items()) if fault]
    if faults:
        more = f" So do {len(faults) - _LISTED} more." if len(faults) > _LISTED else ""
        raise RunError(" ".join(faults[:_LISTED]) + more)
    return threads


def _wait_for_a_worker(client: Client, watcher: Watcher) -> int:
    """There is no time limit: on a busy queue, hours without a worker are normal."""
    speak_at: float | None = time.monotonic() + _QUIET_WAIT_SECONDS
    while True:
        require_health(client)
        with contextlib.suppress(OSError):
            if threads := sum(client.nthreads().values()):
                return int(threads)
        if speak_at is not None and time.monotonic() > speak_at:
            watcher.note("Waiting for the first worker.")
            speak_at = None
        time.sleep(0.2)
