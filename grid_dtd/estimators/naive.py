"""Bharath and Shumway's naive estimator: V is the market cap plus the debt's face value."""

import math

from grid_dtd.estimators.estimate import (
    Estimate,
    observed_estimate,
    over_windows,
    sample_volatility,
)
from grid_dtd.kernels.jit import kernel, named_kernel
from grid_dtd.kernels.steps import change
from grid_dtd.kernels.window import FACE_DEBT, IN_USE, LOG_EQUITY, STEP, Window

_DEBT_VOLATILITY, _EQUITY_SHARE = 0.05, 0.25  # the debt's σ is 0.05 + 0.25 of the equity's
_YEAR = 1.0 + 1e-9  # 250 steps of 1/250, with their rounding


@kernel
def _past_year(window: Window) -> tuple[float, float]:
    """The log return over as much of the last year as the window holds, and its years in use."""
    rows, last = window.rows, window.state[0].size - 1
    first, years = last - 1, rows[STEP, last]
    while first > 0 and years + rows[STEP, first] <= _YEAR:
        first, years = first - 1, years + rows[STEP, first]
    growth = rows[LOG_EQUITY, last] - rows[LOG_EQUITY, first]
    for step in range(first, last):
        if not rows[IN_USE, step + 1]:
            growth -= change(rows, LOG_EQUITY, step)
            years -= rows[STEP, step + 1]
    return growth, years


@named_kernel
def estimate(window: Window, _delta: float) -> Estimate:
    equity_sigma, relative_se = sample_volatility(window, int(LOG_EQUITY))
    leverage = window.rows[FACE_DEBT, window.state[0].size - 1]
    weight = (1.0 + _EQUITY_SHARE * leverage) / (1.0 + leverage)
    sigma = weight * equity_sigma + _DEBT_VOLATILITY * leverage / (1.0 + leverage)
    growth, years = _past_year(window)
    mu = math.expm1(growth)
    se, noise = weight * equity_sigma * relative_se, (1.0 + mu) * equity_sigma * math.sqrt(years)
    return observed_estimate(sigma, mu, leverage, se, noise, 0.0)


fit_windows = over_windows(estimate, LOG_EQUITY)
