"""The estimators by name. A new one is a module that estimates one window, and a line here."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from grid_dtd.barrier import measures as barrier
from grid_dtd.estimators import iterative, longstaff_schwartz, mle, naive, proxy, two_equation
from grid_dtd.estimators.estimate import COLUMNS
from grid_dtd.estimators.pricing import assets_from_equity
from grid_dtd.kernels.days import RATE, Floats, Ints, pack_days
from grid_dtd.kernels.window import Window, new_window
from grid_dtd.settings import BARRIER_METHOD

Estimates = dict[str, Floats]  # by the names in COLUMNS, with one value for each window
Distance = Callable[[Floats, Floats, Floats, Floats], Floats]  # of equity, debt, rate and σ

_FITTERS = {
    "cri": mle.fit_windows,
    "mle": mle.fit_windows,
    "iterative": iterative.fit_windows,
    "two-equation": two_equation.fit_windows,
    "naive": naive.fit_windows,
    "proxy": proxy.fit_windows,
    BARRIER_METHOD: longstaff_schwartz.fit_windows,
}
_DEBT_AT_FACE_VALUE = ("naive", "proxy")


def fit_windows(
    method: str, days: Floats, start: Ints, stop: Ints, given: Floats
) -> tuple[Estimates, Window]:
    """Estimates, all NaN where a window is empty or its fit failed, and the spent window.

    That counts the effort. `given` is each window's δ, or for the barrier model its write-down.
    """
    window = new_window(int(np.max(stop - start, initial=0)))
    window.state["needs_delta_slopes"] = method == "cri"
    out = np.full((len(COLUMNS), start.size), np.nan)
    _FITTERS[method](window, days, start, stop, given, out)
    return dict(zip(COLUMNS, out, strict=True)), window


def likelihood_at(days: Floats, sigma: float) -> tuple[float, float, float]:
    """The log-likelihood of all the days at a given σ and the best μ, that μ, and its error."""
    return mle.likelihood_at(new_window(days.shape[1]), days, sigma)


def pack_without_delta(
    method: str, equity: Floats, debt: Floats, rate: Floats, step: Floats, **others: Any
) -> Floats:
    """The table of days as a method reads it. `others` are as in `pack_days`."""
    discount = 0.0 if method in _DEBT_AT_FACE_VALUE else rate
    days = pack_days(equity, debt, 0.0, discount, step, **others)
    if method == BARRIER_METHOD:
        days[RATE] = rate
    return days


def distance_of(settings: Mapping[str, Any]) -> Distance:
    """A result's DTD at a given σ."""
    if settings["method"] == BARRIER_METHOD:
        return partial(barrier.distance, settings["write_down"])
    return partial(_distance, settings["method"])


def _distance(method: str, equity: Floats, debt: Floats, rate: Floats, sigma: Floats) -> Floats:
    return np.log(asset_values(method, equity, debt, rate, sigma) / debt) / sigma


def asset_values(
    method: str,
    equity: Floats,
    debt: Floats,
    rate: Floats,
    sigma: Floats | float,
    maturity: Floats | float = 1.0,
) -> Floats:
    if method in _DEBT_AT_FACE_VALUE:
        return equity + debt
    total_volatility = np.broadcast_to(sigma * np.sqrt(maturity), equity.shape)
    return assets_from_equity(equity, debt * np.exp(-rate * maturity), total_volatility)
