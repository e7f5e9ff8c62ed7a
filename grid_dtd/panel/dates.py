"""Dates as integers: a day counts from 1970-01-01, and a month from January 1970."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from grid_dtd.kernels.days import Ints

Bools = NDArray[np.bool_]

FIRST_DAY, LAST_DAY = -62_091, 120_529  # 1800-01-01 and 2299-12-31

_MONTHS = np.arange(FIRST_DAY, LAST_DAY + 1).astype("M8[D]").astype("M8[M]").view(np.int64)


def month_of(days: ArrayLike) -> Ints:
    return _MONTHS.take(np.asarray(days) - FIRST_DAY)


def month_start(months: ArrayLike) -> Ints:
    return np.asarray(months, np.int64).view("M8[M]").astype("M8[D]").view(np.int64)


def month_end(months: ArrayLike) -> Ints:
    return month_start(np.asarray(months) + 1) - 1


def add_months(days: Ints, count: int) -> Ints:
    """The same day of a later month; a month's end goes to a month's end."""
    months = month_of(days)
    last = month_end(months + count)
    same_day = month_start(months + count) + (days - month_start(months))
    return np.where(days == month_end(months), last, np.minimum(same_day, last))


def span_of(days: NDArray[np.integer]) -> tuple[int, int]:
    """The first day, and the number of days from it to the last."""
    return (int(days.min()), int(np.ptp(days)) + 1) if days.size else (0, 1)


def as_dates(days: ArrayLike) -> NDArray[np.datetime64]:
    return np.asarray(days, np.int64).view("M8[D]")
