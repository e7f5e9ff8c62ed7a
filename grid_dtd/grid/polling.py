"""Waiting on tasks. Dask's own `as_completed` would wait for ever on a cluster that has failed."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

from distributed import Future

ATTEMPTS = 4  # at a task whose fault may pass

_POLL_SECONDS, _LONGEST_POLL_SECONDS = 0.01, 0.2
_T = TypeVar("_T")


def pause(pending: int = 0) -> None:
    """Each look takes time from the workers, and the end is not near while many tasks are left."""
    time.sleep(min(_POLL_SECONDS * (1 + pending // 8), _LONGEST_POLL_SECONDS))


def collect(
    pending: "dict[Future[Any], _T]",
    look_around: Callable[[], None],
    take: "Callable[[Future[Any], _T], None]",
) -> None:
    """Hands each future to `take` as it ends, which may add to `pending`. Either call may raise."""
    try:
        while pending:
            pause(len(pending))
            look_around()
            for future in [future for future in pending if future.done()]:
                take(future, pending.pop(future))
    finally:
        for future in pending:  # a shared cluster must not go on with work that has ended
            future.release()
