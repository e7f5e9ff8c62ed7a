"""One firm's inputs, checked and brought to one length."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from grid_dtd.errors import InputError
from grid_dtd.estimators.methods import pack_without_delta
from grid_dtd.firm.arguments import Bound, numbers
from grid_dtd.kernels.days import Floats

DAILY_STEP = 1 / 250

_LEAST_DAYS = 3
LIKELY_PERCENT = 0.5


@dataclass(frozen=True)
class History:
    equity: Floats
    debt: Floats
    rate: Floats
    maturity: Floats
    book_assets: Floats
    time: Floats
    steps: Floats  # since the day before; the first is not used
    has_own_time: bool
    index: pd.Index | None  # of `equity`, if it came as a Series

    def pack(self, method: str = "mle") -> Floats:
        inputs = self.equity, self.debt, self.rate, self.steps
        return pack_without_delta(method, *inputs, maturity=self.maturity, scale=self.book_assets)


def make_history(
    equity: ArrayLike,
    debt: ArrayLike,
    rate: ArrayLike,
    time: ArrayLike | None,
    maturity: ArrayLike,
    book_assets: ArrayLike = 1.0,
) -> History:
    caps = numbers("equity", equity, "above zero")
    if caps.ndim != 1 or caps.size < _LEAST_DAYS:
        raise InputError(f"`equity` must be a sequence of at least {_LEAST_DAYS} values.")
    index = equity.index if isinstance(equity, pd.Series) else None
    if isinstance(index, pd.DatetimeIndex) and not (
        index.is_monotonic_increasing and index.is_unique
    ):
        raise InputError("`equity` must be in date order, oldest first, with each date once.")

    def daily(name: str, values: ArrayLike, bound: Bound) -> Floats:
        array = numbers(name, values, bound)
        if array.ndim and array.shape != caps.shape:
            raise InputError(
                f"`{name}` has shape {array.shape}, but `equity` has {caps.size} values."
            )
        if index is not None and isinstance(values, pd.Series) and not values.index.equals(index):
            raise InputError(f"`{name}` and `equity` have different indexes. Align them first.")
        return np.broadcast_to(array, caps.shape)

    if time is None:
        times, steps = (
            np.arange(caps.size, dtype=np.float64) * DAILY_STEP,
            np.full(caps.size, DAILY_STEP),
        )
    else:
        times = daily("time", time, "finite")
        steps = np.concatenate([[DAILY_STEP], np.diff(times)])
        if (steps <= 0).any():
            raise InputError(
                f"`time` must be increasing, but is not at position {np.argmax(steps <= 0)}."
            )
    days = History(
        caps,
        daily("debt", debt, "zero or more"),
        daily("rate", rate, "finite"),
        daily("maturity", maturity, "above zero"),
        daily("book_assets", book_assets, "above zero"),
        times,
        steps,
        time is not None,
        index,
    )
    _warn_of_slips(days)
    return days


def _warn_of_slips(days: History) -> None:
    if np.abs(days.rate).max() > LIKELY_PERCENT:
        warnings.warn("`rate` is above 0.5. It must be a decimal, not percent.", stacklevel=4)
    dates = None if days.has_own_time else days.index
    if isinstance(dates, pd.DatetimeIndex) and dates.diff().median() > pd.Timedelta(days=4):
        message = "`equity` is not daily, so steps of 1/250 overstate σ. Give `time`, in years."
        warnings.warn(message, stacklevel=4)
