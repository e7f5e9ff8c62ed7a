"""The compile options, in one place.

Numba's full fast-math would assume away NaN and undo the rounding tricks in `elementary`, so each
decorator grants only what its kind of function needs. No kernel allocates: without Numba's
reference counting, a slice in a hot loop costs nothing.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from grid_dtd.kernels.cache import enable_cache
from grid_dtd.kernels.linking import SelfContained

F = TypeVar("F", bound=Callable[..., Any])


def _known(**options: Any) -> dict[str, Any]:
    """Those of some undocumented options that this Numba has. They only make the code faster."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


_COMMON = {"nogil": True, "error_model": "numpy", **_known(_nrt=False, no_cfunc_wrapper=True)}
_INLINED = _COMMON | _known(forceinline=True)


def inline(function: F) -> F:
    """A branch-free scalar function, merged into its caller's loop so that the loop vectorizes."""
    return cast(F, numba.njit(function, fastmath={"contract"}, **_INLINED))


def kernel(function: F) -> F:
    """A function that only other kernels call."""
    return cast(F, numba.njit(function, fastmath={"contract"}, **_COMMON))


def reduction(function: F) -> F:
    """A kernel whose sums may be split across vector lanes, in an order fixed by their length."""
    return cast(F, numba.njit(function, fastmath={"contract", "reassoc", "nsz"}, **_COMMON))


def named_kernel(function: F) -> F:
    """A kernel that stays a plain function, so that a closure over it can be cached by its name."""
    return register_jitable(fastmath={"contract"}, **_COMMON)(function)


def entry(function: F) -> F:
    """A kernel that Python calls. It is cached on disk, with everything that it calls."""
    options: dict[str, Any] = _COMMON | {"pipeline_class": SelfContained}
    dispatcher = numba.njit(function, fastmath={"contract"}, **options)
    enable_cache(dispatcher)
    return cast(F, dispatcher)
