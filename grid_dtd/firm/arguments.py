"""Checks on numeric arguments, whose errors name the argument."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from grid_dtd.errors import InputError
from grid_dtd.kernels.days import Floats

Bound = Literal["finite", "above zero", "zero or more"]


def numbers(name: str, values: ArrayLike, bound: Bound, *, allow_nan: bool = False) -> Floats:
    try:
        given = np.asarray(values)
        if given.dtype.kind in "mMc":
            raise TypeError(given.dtype)
        array = given.astype(np.float64)
    except (TypeError, ValueError):
        raise InputError(f"`{name}` must be real numbers.") from None
    within = {"finite": True, "above zero": array > 0, "zero or more": array >= 0}[bound]
    bad = ~(np.isfinite(array) & within) & ~(allow_nan & np.isnan(array))
    if bad.any():
        where = f" at position {np.flatnonzero(bad)[0]}" if array.ndim else ""
        needs = bound if bound == "finite" else f"finite and {bound}"
        raise InputError(f"`{name}` must be {needs}, but is {array[bad][0]}{where}.")
    return array


def number(name: str, value: ArrayLike, bound: Bound) -> float:
    array = numbers(name, value, bound)
    if array.ndim:
        raise InputError(f"`{name}` must be a single number.")
    return float(array)


def broadcast(**arrays: Floats) -> tuple[Floats, ...]:
    try:
        return tuple(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = ", ".join(f"`{name}` {a.shape}" for name, a in arrays.items() if a.ndim)
        raise InputError(f"The shapes do not match: {shapes}.") from None
