"""Starting Dask's processes without a trace in the caller's own."""

import contextlib
import logging
import os
import signal
import socket
import sys
import threading
import warnings
from collections.abc import Iterator
from multiprocessing import resource_tracker
from typing import Any

import dask

LOOPBACK = "127.0.0.1"

_DASHBOARD_PORT = 8787
_ALSO_SET = ("PYTHONHASHSEED", "__DASK_PARENT_PID")


def dashboard_address() -> str:
    """Dask's default listens on every interface, with no login."""
    with socket.socket() as probe, contextlib.suppress(OSError):
        if os.name == "posix":  # on Windows it would let us take a port that is in use
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        probe.bind((LOOPBACK, _DASHBOARD_PORT))
        return f"{LOOPBACK}:{_DASHBOARD_PORT}"
    return f"{LOOPBACK}:0"


@contextlib.contextmanager
def any_port() -> Iterator[None]:
    """Another run may take the port first. Dask then picks one, and we print the address."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Port \d+ is already in use")
        yield


@contextlib.contextmanager
def environment_kept() -> Iterator[None]:
    """A nanny passes variables to its worker by setting them in this process."""
    groups = (
        dask.config.get(f"distributed.nanny.{n}", {}) for n in ("environ", "pre-spawn-environ")
    )
    before = {name: os.environ.get(name) for group in groups for name in (*group, *_ALSO_SET)}
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextlib.contextmanager
def closing_quietly() -> Iterator[None]:
    """Closing cuts tasks and heartbeats short, which is nothing to warn of."""

    def matters(record: logging.LogRecord) -> bool:
        return not any(word in str(record.msg) for word in ("heartbeat", "Async instruction"))

    loggers = [logging.getLogger(f"distributed.worker{part}") for part in ("", ".state_machine")]
    for logger in loggers:
        logger.addFilter(matters)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(matters)


@contextlib.contextmanager
def main_script_hidden() -> Iterator[None]:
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


@contextlib.contextmanager
def interrupts_deferred(spawns: bool = True) -> Iterator[None]:
    """A cluster that is half started cannot be closed, so an interrupt waits for the other half.

    Ctrl-C reaches every process in the terminal. Those that it `spawns` inherit that it is blocked.
    """
    if threading.current_thread() is not threading.main_thread() or os.name != "posix":
        yield
        return
    received: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    handlers = {n: handler for n in numbers if callable(handler := signal.getsignal(n))}
    for number in handlers:
        signal.signal(number, lambda number, _: received.append(number))
    if spawns:
        resource_tracker.ensure_running()  # which would unblock it
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT] * spawns)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])
