"""The ways to come by a cluster. Whatever is started here is also torn down here."""

import contextlib
import json
import logging
import os
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import dask
import psutil
from dask.utils import parse_timedelta
from distributed import Client as Client
from distributed import LocalCluster

from grid_dtd.errors import InputError, RunError
from grid_dtd.grid.cluster import startup
from grid_dtd.grid.cluster.startup import LOOPBACK

# Called with the number of buckets, which is the most workers that could be of use.
Connect = Callable[[int], AbstractContextManager[Client]]

_TLS_AUTHORITY = "distributed.comm.tls.ca-file"
_WORKER_BYTES = 2**30

# A small input is done before worker processes could have started. The memory is then the caller's,
# whose other data must not pause the worker.
_FEW_BUCKETS = 10
_IN_THIS_PROCESS = {"processes": False, "n_workers": 1, "threads_per_worker": 2, "memory_limit": 0}

# For the clusters that we start. A queue ends workers routinely, which says nothing of their tasks.
OWN_CLUSTER_CONFIG = {"distributed.scheduler.allowed-failures": 10}

# On this machine Dask's monitors take their time from the fits. And its advice to glibc, to hand
# memory straight back, makes every NumPy temporary fault its pages in anew.
_LOCAL_CONFIG = {
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "2s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.worker.memory.monitor-interval": "1s",
    "distributed.worker.profile.enabled": False,
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**27,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
}


def given(client: object) -> Connect:
    if not isinstance(client, Client) or client.asynchronous:
        raise InputError("`client` must be a synchronous distributed.Client.")
    return lambda _buckets: contextlib.nullcontext(client)


def local(workers: int | None = None, **options: Any) -> Connect:
    @contextlib.contextmanager
    def connect(buckets: int) -> Iterator[Client]:
        defaults = {
            "n_workers": workers or min(_most_workers(), buckets),
            "threads_per_worker": 1,
            "host": LOOPBACK,  # also of each worker's HTTP server
            "protocol": "tcp://",  # also for workers that are threads
            "dashboard_address": startup.dashboard_address(),
            "silence_logs": logging.WARNING,
        }
        if workers is None and not options and buckets <= _FEW_BUCKETS:
            defaults |= _IN_THIS_PROCESS
        spawns = bool((defaults | options).get("processes", True))
        if spawns:
            defaults["preload"] = ["grid_dtd.grid.cluster.local_worker"]
        with contextlib.ExitStack() as stack:
            stack.enter_context(dask.config.set({**OWN_CLUSTER_CONFIG, **_LOCAL_CONFIG}))
            stack.enter_context(startup.environment_kept())
            stack.enter_context(startup.closing_quietly())
            stack.enter_context(startup.main_script_hidden())
            with startup.interrupts_deferred(spawns), startup.any_port():
                try:
                    cluster = stack.enter_context(LocalCluster(**defaults | options))
                except (RuntimeError, OSError, TypeError, ValueError) as error:
                    cause = error.__cause__ or error.__context__ or error
                    cause = cause.__cause__ or cause
                    raise RunError(f"The local cluster did not start: {cause}") from None
                client = stack.enter_context(Client(cluster, set_as_default=False))
            yield client

    return connect


def _most_workers() -> int:
    try:  # these know a container's limits, but are not public
        from dask.system import CPU_COUNT as cores
        from distributed.system import MEMORY_LIMIT as memory
    except ImportError:
        cores, memory = os.cpu_count() or 1, psutil.virtual_memory().total
    return max(1, min(cores, memory // _WORKER_BYTES - 1))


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
