"""Faults of storage: which they are, which may pass, and waiting for those to pass."""

import errno
import os
import time
from collections.abc import Callable
from typing import TypeVar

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
