"""The volatility restriction: on the last day, equity has its price and its past volatility."""

import math

from grid_dtd.estimators.estimate import (
    FAILED,
    Estimate,
    estimate_at,
    observe_equity,
    over_windows,
    sample_volatility,
)
from grid_dtd.kernels.elementary import clamp
from grid_dtd.kernels.inversion import move_block
from grid_dtd.kernels.jit import kernel, named_kernel
from grid_dtd.kernels.optimizer import MAX_SIGMA, MIN_SIGMA
from grid_dtd.kernels.window import Window, last_block, last_day, set_delta

_MAX_ITERATIONS = 100
_TOLERANCE = 1e-10


@kernel
def _solve(window: Window, equity_sigma: float, delta: float) -> tuple[float, float]:
    """The σ at which σ·Ω is the equity's volatility, and d ln(σ·Ω) / d ln σ there."""
    block, last = last_block(window), last_day(window)
    set_delta(window, delta)
    # 1 ≤ Ω ≤ (E + K) / E
    low, high = equity_sigma * math.exp(-block.ceiling[last]), equity_sigma
    sigma = clamp(low, MIN_SIGMA, MAX_SIGMA)
    for _ in range(_MAX_ITERATIONS):
        move_block(window, window.state[0].blocks - 1, sigma, delta)
        excess = math.log(sigma / ((1.0 - block.debt_share[last]) * equity_sigma))
        response = 1.0 - block.hazard[last] * (block.d1[last] + block.hazard[last])
        low, high = (low, sigma) if excess > 0.0 else (sigma, high)
        following = clamp(sigma * math.exp(-excess / response), MIN_SIGMA, MAX_SIGMA)
        if abs(following - sigma) < _TOLERANCE * sigma or abs(high - low) < _TOLERANCE * sigma:
            return following, response
        sigma = following if low <= following <= high else math.sqrt(low * high)
    return math.nan, math.nan


@named_kernel
def estimate(window: Window, delta: float) -> Estimate:
    observe_equity(window)
    equity_sigma, relative_se = sample_volatility(window)
    sigma, response = _solve(window, equity_sigma, delta)
    if math.isnan(sigma):
        return FAILED
    at = estimate_at(window, sigma, delta)
    observe_equity(window)
    # This σ rests on the equity's volatility, and inherits its error, not the likelihood's.
    se = sigma * relative_se / response if MIN_SIGMA < sigma < MAX_SIGMA else math.nan
    return Estimate(
        sigma,
        at.mu,
        at.loglik,
        at.log_assets,
        se,
        at.mu_noise,
        at.mu_slope,
        at.asset_slope,
        0.0,
        0.0,
    )


fit_windows = over_windows(estimate)
