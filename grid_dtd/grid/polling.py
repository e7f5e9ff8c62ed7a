"""Waiting on tasks. Dask's own `as_completed` would wait for ever on a cluster that has failed."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

from distributed import Future

ATTEMPTS = 4  # at a task whose fault may pass

_POLL_SECONDS = 0.01
_T = TypeVar("_T")


def pause() -> None:
    time.sleep(_POLL_SECONDS)


def collect(
    pending: "dict[Future[Any], _T]",
    look_around: Callable[[], None],
    take: "Callable[[Future[Any], _T], None]",
) -> None:
    """Hands each future to `take` as it ends, which may add to `pending`. Either call may raise."""
    try:
        while pending:
            pause()
            look_around()
            for future in [future for future in pending if future.done()]:
                take(future, pending.pop(future))
    finally:
        for future in pending:  # a shared cluster must not go on with work that has ended
            future.release()
