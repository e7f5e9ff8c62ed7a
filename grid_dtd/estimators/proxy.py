"""The market-value proxy: the market cap plus the liabilities is taken as the asset value."""

import math

from grid_dtd.estimators.estimate import (
    Estimate,
    observed_estimate,
    over_windows,
    sample_volatility,
)
from grid_dtd.kernels.elementary import log
from grid_dtd.kernels.jit import named_kernel
from grid_dtd.kernels.steps import trend
from grid_dtd.kernels.window import FACE_DEBT, LOG_EQUITY, THETA, Window


@named_kernel
def estimate(window: Window, _delta: float) -> Estimate:
    rows, state = window.rows, window.state[0]
    for t in range(state.size):
        rows[THETA, t] = rows[LOG_EQUITY, t] + log(1.0 + rows[FACE_DEBT, t])
    sigma, relative_se = sample_volatility(window, int(THETA))
    mu = trend(window, int(THETA)) + 0.5 * sigma * sigma
    leverage, noise = rows[FACE_DEBT, state.size - 1], sigma / math.sqrt(state.years)
    return observed_estimate(sigma, mu, leverage, sigma * relative_se, noise, sigma)


fit_windows = over_windows(estimate)
