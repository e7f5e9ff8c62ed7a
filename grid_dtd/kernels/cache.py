"""A compile cache that is local to the node, keyed on the sources and the CPU, and optional.

Numba's `cache=True` writes beside the sources, which on a cluster is a shared filesystem. It also
fails where nothing is writable, and misses a change to a callee in another file.
"""

import contextlib
import hashlib
import os
import platform
import stat
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba

from grid_dtd.version import source_digest

config: Any = numba.config  # its attributes are set at run time


def cache_key() -> str:
    parts = (
        source_digest("kernels", "estimators"),
        platform.node(),  # keeps nodes apart even where TMPDIR is shared
        config.CPU_NAME or llvm.get_host_cpu_name(),
        config.CPU_FEATURES,
        numba.__version__,
        sys.version,
    )
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@cache
def cache_folder() -> Path | None:
    """This user's cache folder, or None where no private, writable one can be had."""
    user = os.getuid() if hasattr(os, "getuid") else None
    try:
        root = Path(os.environ.get("GRID_DTD_CACHE") or tempfile.gettempdir())
        private = root / f"grid-dtd-kernels-{user}"
        private.mkdir(mode=0o700, parents=True, exist_ok=True)
        info = private.lstat()
    except OSError:
        return None
    # The cache holds machine code, so nobody else may have been able to put it there.
    others_can_write = user is not None and (info.st_uid != user or info.st_mode & 0o022)
    if others_can_write or not stat.S_ISDIR(info.st_mode) or not os.access(private, os.W_OK):
        return None
    return private / cache_key()


@cache
def _optional_cache() -> Any:
    from numba.core.caching import FunctionCache

    class OptionalCache(FunctionCache):
        """A damaged entry or a full disk costs a compilation, never the run."""

        def load_overload(self, *arguments: Any, **options: Any) -> Any:
            with contextlib.suppress(Exception):
                return super().load_overload(*arguments, **options)
            with contextlib.suppress(Exception):
                self.flush()
            return None

        def save_overload(self, *arguments: Any, **options: Any) -> None:
            with contextlib.suppress(Exception):
                super().save_overload(*arguments, **options)

    return OptionalCache


@contextlib.contextmanager
def _numba_caching_in(folder: Path) -> Iterator[None]:
    """Numba's cache folder is global, and the user's own functions must keep theirs."""
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        yield
    finally:
        config.CACHE_DIR = previous


def enable_cache(dispatcher: Any) -> None:
    """All that this leans on is private to Numba. If any of it goes, each process compiles."""
    with contextlib.suppress(Exception):
        folder = cache_folder()
        if folder is None or config.DISABLE_JIT:
            return
        with _numba_caching_in(folder):
            store = _optional_cache()(dispatcher.py_func)
        if Path(store.cache_path).is_relative_to(folder):  # else Numba fell back on __pycache__
            dispatcher._cache = store
