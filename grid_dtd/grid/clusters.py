"""The ways to come by a cluster. Whatever is started here is also torn down here."""

import contextlib
import json
import logging
import math
import socket
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import dask
from dask.system import CPU_COUNT
from dask.utils import parse_timedelta
from distributed import Client as Client
from distributed import LocalCluster
from distributed.system import MEMORY_LIMIT

from grid_dtd.errors import InputError, RunError

# Called with the number of buckets, which is the most workers that could be of use.
Connect = Callable[[int], AbstractContextManager[Client]]

LOOPBACK = "127.0.0.1"

_DASHBOARD_PORT = 8787
_TLS_AUTHORITY = "distributed.comm.tls.ca-file"
_WORKER_BYTES = 2**30

# For the clusters that we start. A queue ends workers routinely, which says nothing of their tasks.
OWN_CLUSTER_CONFIG = {"distributed.scheduler.allowed-failures": 10}

# On this machine Dask's monitors take their time from the fits. And its advice to glibc, to hand
# memory straight back, makes every NumPy temporary fault its pages in anew.
_LOCAL_CONFIG = {
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.worker.profile.enabled": False,
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**27,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
}


def dashboard_address() -> str:
    """Dask's default listens on every interface, with no login."""
    with socket.socket() as probe, contextlib.suppress(OSError):
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        probe.bind((LOOPBACK, _DASHBOARD_PORT))
        return f"{LOOPBACK}:{_DASHBOARD_PORT}"
    return f"{LOOPBACK}:0"


def given(client: object) -> Connect:
    if not isinstance(client, Client) or client.asynchronous:
        raise InputError("`client` must be a synchronous distributed.Client.")
    return lambda _buckets: contextlib.nullcontext(client)


def local(workers: int | None = None, **options: Any) -> Connect:
    @contextlib.contextmanager
    def connect(buckets: int) -> Iterator[Client]:
        affordable = max(1, math.floor(MEMORY_LIMIT / _WORKER_BYTES) - 1)
        defaults = {
            "n_workers": workers or min(CPU_COUNT, affordable, buckets),
            "threads_per_worker": 1,
            "host": LOOPBACK,
            "dashboard_address": dashboard_address(),
            "worker_dashboard_address": f"{LOOPBACK}:0",
            "silence_logs": logging.WARNING,
            "preload": ["grid_dtd.grid.local_worker"],
        }
        with (
            dask.config.set({**OWN_CLUSTER_CONFIG, **_LOCAL_CONFIG}),
            _main_script_hidden(),
            LocalCluster(**defaults | options) as cluster,
            Client(cluster, set_as_default=False) as client,
        ):
            yield client

    return connect


@contextlib.contextmanager
def _main_script_hidden() -> Iterator[None]:
    """A spawned worker first reruns the user's script, unless Python cannot find it.

    No task needs that script, and one without `if __name__ == "__main__"` would start again.
    """
    namespace = vars(sys.modules["__main__"])
    hidden: dict[str, Any] = {
        name: namespace[name] for name in ("__file__", "__spec__") if name in namespace
    }
    namespace.update(dict.fromkeys(hidden))
    try:
        yield
    finally:
        namespace.update(hidden)


def scheduler(address: str) -> Connect:
    """An existing scheduler. The client takes its TLS settings from Dask's own configuration."""

    @contextlib.contextmanager
    def connect(_buckets: int) -> Iterator[Client]:
        if address.startswith("tls://") and not dask.config.get(_TLS_AUTHORITY):
            raise InputError(
                f"{address} uses TLS, but Dask's distributed.comm.tls settings are unset."
            )
        with _without_tracebacks():
            try:
                client = Client(address, set_as_default=False)
            except ValueError as error:
                raise InputError(f"'{address}' is not a scheduler's address: {error}") from None
            except (OSError, RuntimeError, TypeError) as error:
                raise RunError(f"Cannot connect to the scheduler at {address}: {error}") from None
            with client:
                yield client

    return connect


@contextlib.contextmanager
def _without_tracebacks() -> Iterator[None]:
    """The client logs a page of them when its scheduler goes. The runner says so in one line."""

    def is_brief(record: logging.LogRecord) -> bool:
        return not record.exc_info

    handlers = list(logging.getLogger("distributed").handlers)
    for handler in handlers:
        handler.addFilter(is_brief)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(is_brief)


def scheduler_file(path: str) -> Connect:
    """Dask itself would wait for ever for a file whose name is mistyped."""

    def connect(buckets: int) -> AbstractContextManager[Client]:
        timeout = parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
        deadline = time.monotonic() + timeout
        while True:
            with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
                address = json.loads(Path(path).read_bytes())["address"]
                break
            if time.monotonic() > deadline:
                raise InputError(f"{path} has not named a scheduler after {timeout:g} seconds.")
            time.sleep(0.2)
        return scheduler(address)(buckets)

    return connect
