"""Local paths, the same way on POSIX and on Windows. Inside, a path has forward slashes."""

import contextlib
import os
import re
from os import path
from pathlib import Path


def absolute(text: str) -> str:
    if text.startswith("file://"):
        text = text.removeprefix("file://")
        text = re.sub(r"^/(?=[A-Za-z]:)", "", text) if path.sep != "/" else text
    return path.abspath(path.expanduser(text)).replace(path.sep, "/")


def is_within(inner: str, outer: str) -> bool:
    """Through links, and whatever the case where the filesystem ignores it."""
    inner, outer = (path.normcase(path.realpath(one)) for one in (inner, outer))
    if (inner + path.sep).startswith(outer.rstrip(path.sep) + path.sep):
        return True
    for folder in (Path(inner), *Path(inner).parents):  # macOS ignores case, but normcase does not
        with contextlib.suppress(OSError):
            if os.path.samefile(folder, outer):
                return True
    return False
