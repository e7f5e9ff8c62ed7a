"""Bharath and Shumway's naive estimator: V is the market cap plus the debt's face value."""

import math

from grid_dtd.estimators.estimate import Estimate, sample_volatility, store
from grid_dtd.kernels.jit import entry
from grid_dtd.kernels.window import FACE_DEBT, LOG_EQUITY, STEP, Floats, Ints, Window, load

_DEBT_VOLATILITY, _EQUITY_SHARE = 0.05, 0.25  # the debt's σ is 0.05 + 0.25 of the equity's
_YEAR = 1.0 + 1e-9  # 250 steps of 1/250, with their rounding


@entry
def fit_windows(
    window: Window, days: Floats, start: Ints, stop: Ints, delta: Floats, out: Floats
) -> None:
    rows = window.rows
    for i in range(start.size):
        load(window, days, start[i], stop[i], False)
        equity_sigma, relative_se = sample_volatility(window, int(LOG_EQUITY))
        last = stop[i] - start[i] - 1
        leverage = rows[FACE_DEBT, last]
        weight = (1.0 + _EQUITY_SHARE * leverage) / (1.0 + leverage)
        sigma = weight * equity_sigma + _DEBT_VOLATILITY * leverage / (1.0 + leverage)

        # μ is the past year's return, or that of as much of the year as the window holds.
        first, years = last - 1, rows[STEP, last]
        while first > 0 and years + rows[STEP, first] <= _YEAR:
            first, years = first - 1, years + rows[STEP, first]
        mu = math.expm1(rows[LOG_EQUITY, last] - rows[LOG_EQUITY, first])
        se, noise = (
            weight * equity_sigma * relative_se,
            (1.0 + mu) * equity_sigma * math.sqrt(years),
        )
        if sigma > 0.0:
            store(out, i, Estimate(sigma, mu, math.nan, math.log1p(leverage), se, noise, 0.0, 0.0))
