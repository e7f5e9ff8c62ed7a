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
from grid_dtd.kernels.steps import join_blocks, trend
from grid_dtd.kernels.window import BLOCK, VALUE, Window, last_block, last_day


@named_kernel
def estimate(window: Window, _delta: float) -> Estimate:
    state = window.state[0]
    for k in range(state.blocks):
        block = window.blocks[k]
        for i in range(BLOCK):
            block.theta[VALUE, i] = block.log_equity[i] + log(1.0 + block.fixed_debt[i])
    join_blocks(window)
    sigma, relative_se = sample_volatility(window)
    mu = trend(window, int(VALUE)) + 0.5 * sigma * sigma
    leverage = last_block(window).fixed_debt[last_day(window)]
    noise = sigma / math.sqrt(state.years)
    return observed_estimate(sigma, mu, leverage, sigma * relative_se, noise, sigma)


fit_windows = over_windows(estimate)
