"""Bharath and Shumway's naive estimator: V is the market cap plus the debt's face value."""

import math

from grid_dtd.estimators.estimate import (
    Estimate,
    observe_equity,
    observed_estimate,
    over_windows,
    sample_volatility,
)
from grid_dtd.kernels.jit import kernel, named_kernel
from grid_dtd.kernels.steps import change
from grid_dtd.kernels.window import BLOCK, VALUE, Window, last_block, last_day

_DEBT_VOLATILITY, _EQUITY_SHARE = 0.05, 0.25  # the debt's σ is 0.05 + 0.25 of the equity's
_YEAR = 1.0 + 1e-9  # 250 steps of 1/250, with their rounding


@kernel
def _past_year(window: Window) -> tuple[float, float]:
    """The log return over as much of the last year as the window holds, and its years in use."""
    growth = elapsed = years = 0.0
    for position in range(window.state[0].size - 2, -1, -1):
        block, i = window.blocks[position // BLOCK], position % BLOCK
        if elapsed > 0.0 and elapsed + block.step[i] > _YEAR:
            break
        elapsed += block.step[i]
        if block.per_step[i] > 0.0:
            growth, years = growth + change(block, VALUE, i), years + block.step[i]
    return growth, years


@named_kernel
def estimate(window: Window, _delta: float) -> Estimate:
    observe_equity(window)
    equity_sigma, relative_se = sample_volatility(window)
    leverage = last_block(window).fixed_debt[last_day(window)]
    weight = (1.0 + _EQUITY_SHARE * leverage) / (1.0 + leverage)
    sigma = weight * equity_sigma + _DEBT_VOLATILITY * leverage / (1.0 + leverage)
    growth, years = _past_year(window)
    mu = math.expm1(growth)
    se, noise = weight * equity_sigma * relative_se, (1.0 + mu) * equity_sigma * math.sqrt(years)
    return observed_estimate(sigma, mu, leverage, se, noise, 0.0)


fit_windows = over_windows(estimate)
