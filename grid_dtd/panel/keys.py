"""Sorted (group, time) keys, on which every join in the panel is one binary search."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from grid_dtd.kernels.days import Ints
from grid_dtd.panel.dates import LAST_DAY, Bools

_TIME_BITS = 24  # room for any day, plus or minus any setting
LAST_KEY = 2**62
NEVER = LAST_DAY


def key(group: ArrayLike, time: ArrayLike) -> Ints:
    return (np.asarray(group, np.int64) << _TIME_BITS) + np.asarray(time, np.int64)


def split_key(keys: Ints) -> tuple[Ints, Ints]:
    group = (keys + (1 << (_TIME_BITS - 1))) >> _TIME_BITS  # a time may be negative
    return group, keys - (group << _TIME_BITS)


def stable_order(codes: NDArray[np.integer]) -> Ints:
    """Of whole numbers from zero, by radix, which NumPy uses for up to 16 bits."""
    kind = np.min_scalar_type(codes.max(initial=0))
    if kind.itemsize <= 2:
        return np.argsort(codes.astype(kind, copy=False), kind="stable")
    order = stable_order(codes.astype(np.uint16))
    return order.take(stable_order(codes.take(order) >> 16))


def first_of_each(firm: ArrayLike, time: ArrayLike, firms: int) -> Ints:
    first = np.full(firms, NEVER)
    np.minimum.at(first, np.asarray(firm, np.int64), np.asarray(time, np.int64))
    return first


def run_starts(*columns: NDArray[np.generic]) -> Bools:
    """Marks the rows that differ from the one before, in any column. NaN equals NaN."""
    starts = np.zeros(len(columns[0]), bool)
    starts[:1] = True
    for column in columns:
        differs = column[1:] != column[:-1]
        if column.dtype.kind == "f":
            differs &= ~(np.isnan(column[1:]) & np.isnan(column[:-1]))
        starts[1:] |= differs
    return starts


def run_origin(starts: Bools) -> Ints:
    """For each row, the index of the first row of its run."""
    return np.maximum.accumulate(np.where(starts, np.arange(starts.size), 0))


def latest(keys: Ints, wanted: Ints, max_age: int) -> Ints:
    """The index of the last key at most `max_age` before each wanted one, or −1."""
    if keys.size == 0:
        return np.full(wanted.size, -1)
    found = np.searchsorted(keys, wanted, side="right") - 1
    return np.where((found >= 0) & (wanted - keys[found] <= max_age), found, -1)


def take(values: ArrayLike, index: Ints, missing: float = np.nan) -> NDArray[np.float64]:
    """values[index], with `missing` where the index is −1."""
    return np.append(np.asarray(values), missing)[index]
