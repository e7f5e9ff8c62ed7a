"""The command line: in this process, or in one of its own where that is the point."""

import contextlib
import gc
import io
import logging
import signal
import subprocess
import sys

from grid_dtd.cli.main import main

GRID_DTD = [sys.executable, "-m", "grid_dtd"]

_MOST_SECONDS = 600


def grid_dtd_process(*arguments, cwd=None):
    command = [*GRID_DTD, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=_MOST_SECONDS, cwd=cwd)


def grid_dtd(*arguments, cwd="."):
    """As `grid_dtd_process`, less the seconds of imports. What would be a traceback is raised."""
    words, out, err = list(map(str, arguments)), io.StringIO(), io.StringIO()
    with (
        contextlib.chdir(cwd),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        _errors_logged_to(err),
        _process_kept(),
    ):
        try:
            status = main(words)
        except SystemExit as ending:
            status = ending.code
    return subprocess.CompletedProcess(words, status, out.getvalue(), err.getvalue())


@contextlib.contextmanager
def _errors_logged_to(stream):
    handler = logging.StreamHandler(stream)
    handler.setLevel(logging.ERROR)
    with contextlib.ExitStack() as stack:
        for logger in (logging.getLogger(), logging.getLogger("distributed")):
            logger.addHandler(handler)
            stack.callback(logger.removeHandler, handler)
        yield


@contextlib.contextmanager
def _process_kept():
    """`main` takes the process for its own, and may wait for a worker without end."""
    numbers = signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGALRM
    handlers = {number: signal.getsignal(number) for number in numbers}
    hook, thresholds, freeze = sys.unraisablehook, gc.get_threshold(), gc.freeze
    gc.freeze = lambda: None
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.alarm(_MOST_SECONDS)
    try:
        yield
    finally:
        signal.alarm(0)
        for number, handler in handlers.items():
            signal.signal(number, handler)
        sys.unraisablehook, gc.freeze = hook, freeze
        gc.set_threshold(*thresholds)


def assert_refused(finished, *words):
    """Exit status 2, and one message, with no traceback, that holds the words."""
    messages = [line for line in finished.stderr.splitlines() if line.startswith("Error: ")]
    assert finished.returncode == 2, finished.stderr
    assert len(messages) == 1
    assert "Traceback" not in finished.stderr
    for word in words:
        assert word in messages[0]
