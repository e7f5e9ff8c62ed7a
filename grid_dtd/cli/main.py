"""The entry point: one message and one exit status for each way of ending."""

import gc
import io
import signal
import sys
import threading
from collections.abc import Sequence

from grid_dtd.cli.parser import build_parser
from grid_dtd.errors import InputError, RunError
from grid_dtd.storage.secrets import redact

_RESUME = "Finished work is kept: the same command resumes from it."
_GC_THRESHOLD = 100_000  # at Python's own, much of start-up is a vain search of the libraries


def _stop_on_signals() -> threading.Event:
    """A queue's SIGTERM and a dropped SSH session must, like Ctrl-C, tear the cluster down.

    The event tells of one that a library caught, or made into an error of its own.
    """
    interrupted = threading.Event()

    def interrupt(*_: object) -> None:
        interrupted.set()
        raise KeyboardInterrupt

    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and (name == "SIGTERM" or signal.getsignal(number) != signal.SIG_IGN):  # nohup
            signal.signal(number, interrupt)

    def repeat_if_lost(lost: "sys.UnraisableHookArgs") -> None:
        # Python discards an interrupt that lands in a finalizer, and each finished task has one.
        if lost.exc_type is KeyboardInterrupt:
            threading.Timer(0.01, signal.raise_signal, [signal.SIGTERM]).start()
        else:
            sys.__unraisablehook__(lost)

    sys.unraisablehook = repeat_if_lost
    return interrupted


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # not every console can print σ
    arguments = build_parser().parse_args(argv)

    def fail(status: int, message: str) -> int:
        print(redact(message), file=sys.stderr)
        return status

    resume = f"\n{_RESUME}" if arguments.command == "run" else ""
    interrupted = _stop_on_signals()
    gc.set_threshold(_GC_THRESHOLD)
    try:
        from grid_dtd.cli import commands

        getattr(commands, arguments.command.replace("-", "_"))(arguments)
    except InputError as error:
        return fail(2, f"Error: {error}")
    except KeyboardInterrupt:
        return fail(1, f"Interrupted.{resume}")
    except Exception as error:
        if interrupted.is_set():
            return fail(1, f"Interrupted.{resume}")
        if isinstance(error, RunError | OSError):
            return fail(1, f"Error: {error}{resume}")
        raise
    finally:
        gc.freeze()  # or Python spends half a second collecting garbage on its way out
    return 0
