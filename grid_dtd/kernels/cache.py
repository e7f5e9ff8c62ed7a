"""A compile cache that is private to the user, keyed on the sources and the CPU, and optional.

Numba's `cache=True` writes beside the sources, and lets unlike CPUs race for one file's name. It
also fails where nothing is writable, and misses a change to a callee in another file.
"""

import contextlib
import hashlib
import os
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


def _host_features() -> str:
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot tell on every platform
        return ""


def cache_key() -> str:
    parts = (
        source_digest("kernels", "estimators"),
        llvm.get_process_triple(),
        config.CPU_NAME or llvm.get_host_cpu_name(),
        config.CPU_FEATURES or _host_features(),
        numba.__version__,
        sys.version,
    )
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _roots() -> Iterator[Path]:
    """The temporary folder comes last: a reboot clears it, and Grid Engine has one for each job."""
    if chosen := os.environ.get("GRID_DTD_CACHE"):
        yield Path(chosen)
        return
    with contextlib.suppress(RuntimeError):  # a container's user may have no home
        own = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        yield Path(own) if own else Path.home() / ".cache"
    with contextlib.suppress(OSError):
        yield Path(tempfile.gettempdir())


def _private_folder(root: Path) -> Path | None:
    user = os.getuid() if hasattr(os, "getuid") else None
    private = root / f"grid-dtd-kernels-{user}"
    try:
        private.mkdir(mode=0o700, parents=True, exist_ok=True)
        info = private.lstat()
    except OSError:
        return None
    # The cache holds machine code, so nobody else may have been able to put it there.
    others_can_write = user is not None and (info.st_uid != user or info.st_mode & 0o022)
    if others_can_write or not stat.S_ISDIR(info.st_mode) or not os.access(private, os.W_OK):
        return None
    return private


@cache
def cache_folder() -> Path | None:
    """None where no private, writable one can be had."""
    private = next(filter(None, map(_private_folder, _roots())), None)
    return private and private / cache_key()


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
