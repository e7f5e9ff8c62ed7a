"""The volatility restriction: on the last day, equity has its price and its past volatility."""

import math

from grid_dtd.estimators.estimate import Estimate, implied_estimate, sample_volatility, store
from grid_dtd.kernels.elementary import clamp
from grid_dtd.kernels.inversion import MAX_SWEEPS, invert
from grid_dtd.kernels.jit import entry, kernel
from grid_dtd.kernels.optimizer import MAX_SIGMA, MIN_SIGMA
from grid_dtd.kernels.window import (
    CEILING,
    D1,
    DEBT_SHARE,
    HAZARD,
    LOG_EQUITY,
    Floats,
    Ints,
    Window,
    load,
    set_delta,
)

_MAX_ITERATIONS = 100
_TOLERANCE = 1e-10


@kernel
def _solve(day: Window, equity_sigma: float, delta: float) -> tuple[float, float]:
    """The σ at which σ·Ω is the equity's volatility, and d ln(σ·Ω) / d ln σ there."""
    rows = day.rows
    set_delta(day, delta)
    low, high = equity_sigma * math.exp(-rows[CEILING, 0]), equity_sigma  # as 1 ≤ Ω ≤ (E + K) / E
    sigma = clamp(low, MIN_SIGMA, MAX_SIGMA)
    for _ in range(_MAX_ITERATIONS):
        invert(day, sigma, delta, int(MAX_SWEEPS))
        excess = math.log(sigma / ((1.0 - rows[DEBT_SHARE, 0]) * equity_sigma))
        response = 1.0 - rows[HAZARD, 0] * (rows[D1, 0] + rows[HAZARD, 0])
        low, high = (low, sigma) if excess > 0.0 else (sigma, high)
        following = clamp(sigma * math.exp(-excess / response), MIN_SIGMA, MAX_SIGMA)
        if abs(following - sigma) < _TOLERANCE * sigma or abs(high - low) < _TOLERANCE * sigma:
            return following, response
        sigma = following if low <= following <= high else math.sqrt(low * high)
    return math.nan, math.nan


@entry
def fit_windows(
    window: Window, days: Floats, start: Ints, stop: Ints, delta: Floats, out: Floats
) -> None:
    for i in range(start.size):
        load(window, days, start[i], stop[i], False)
        equity_sigma, relative_se = sample_volatility(window, int(LOG_EQUITY))
        load(window, days, stop[i] - 1, stop[i], False)
        sigma, response = _solve(window, equity_sigma, delta[i])
        if not math.isnan(sigma):
            load(window, days, start[i], stop[i], False)
            at = implied_estimate(window, sigma, delta[i])
            # This σ rests on the equity's volatility, and inherits its error, not the likelihood's.
            se = sigma * relative_se / response if MIN_SIGMA < sigma < MAX_SIGMA else math.nan
            estimate = Estimate(
                sigma, at.mu, at.loglik, at.log_assets, se, at.mu_noise, at.mu_slope, at.asset_slope
            )
            store(out, i, estimate)
