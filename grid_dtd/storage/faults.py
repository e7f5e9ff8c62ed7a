"""Faults of storage: which they are, which may pass, and waiting for those to pass."""

import contextlib
import errno
import os
import time
from collections.abc import Callable, Iterator
from typing import TypeVar

from grid_dtd.errors import RunError
from grid_dtd.storage.secrets import redact

T = TypeVar("T")

PAUSES = (0.2, 1.0, 3.0)  # seconds before each further attempt
_LASTING = (FileNotFoundError, FileExistsError, IsADirectoryError, NotADirectoryError)
_LASTING_CODES = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EFBIG)


class NotYetVisibleError(OSError):
    """A file that another machine has written. NFS may deny it for up to a minute."""


def may_pass(error: BaseException) -> bool:
    if isinstance(error, PermissionError):
        # Expired credentials are renewed, and Windows will not replace a file that is being read.
        return "expired" in str(error).lower() or (os.name == "nt" and error.errno is not None)
    lasting = isinstance(error, _LASTING) or getattr(error, "errno", None) in _LASTING_CODES
    return isinstance(error, OSError) and not lasting and "Credentials" not in str(error)


def retried(operation: Callable[[], T]) -> T:
    for pause in PAUSES:
        try:
            return operation()
        except Exception as error:
            if not may_pass(error):
                raise
        time.sleep(pause)
    return operation()


@contextlib.contextmanager
def storage_faults() -> Iterator[None]:
    """One that has not passed ends the run, in one line."""
    try:
        yield
    except OSError as error:
        raise RunError(redact(f"{type(error).__name__}: {error}")) from None
