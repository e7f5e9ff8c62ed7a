"""The market-value proxy: the market cap plus the liabilities is taken as the asset value."""

import math

from grid_dtd.estimators.estimate import Estimate, sample_volatility, store
from grid_dtd.kernels.elementary import log
from grid_dtd.kernels.jit import entry
from grid_dtd.kernels.likelihood import span, trend
from grid_dtd.kernels.window import FACE_DEBT, LOG_EQUITY, THETA, Floats, Ints, Window, load


@entry
def fit_windows(
    window: Window, days: Floats, start: Ints, stop: Ints, delta: Floats, out: Floats
) -> None:
    rows = window.rows
    for i in range(start.size):
        load(window, days, start[i], stop[i], False)
        size = stop[i] - start[i]
        for t in range(size):
            rows[THETA, t] = rows[LOG_EQUITY, t] + log(1.0 + rows[FACE_DEBT, t])
        sigma, relative_se = sample_volatility(window, int(THETA))
        years = span(rows, size)
        mu = trend(rows, THETA, size, years) + 0.5 * sigma * sigma
        log_assets, noise = math.log1p(rows[FACE_DEBT, size - 1]), sigma / math.sqrt(years)
        if sigma > 0.0:
            store(
                out,
                i,
                Estimate(sigma, mu, math.nan, log_assets, sigma * relative_se, noise, sigma, 0.0),
            )
