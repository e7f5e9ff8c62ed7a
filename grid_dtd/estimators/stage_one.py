"""CRI's first stage: (σ, δ) for each month of a firm, each climbing from the one before."""

import math

import numpy as np

from grid_dtd.estimators.mle import best_sigma
from grid_dtd.kernels.jit import entry, kernel
from grid_dtd.kernels.optimizer import Peak, climb
from grid_dtd.kernels.window import Floats, Ints, Window, load, new_window

# Closer together near zero: there a bank's default point, and so its likelihood, changes fastest.
_DELTA_STARTS = (0.0, 0.003, 0.02, 0.1, 0.3, 0.6, 1.0)


@kernel
def _highest_peak(window: Window) -> Peak:
    best = Peak(math.nan, math.nan, -math.inf, False)
    last = len(_DELTA_STARTS) - 1
    for i, delta in enumerate(_DELTA_STARTS):
        start = best_sigma(window, delta)
        if start.converged:
            low, high = _DELTA_STARTS[max(i - 1, 0)], _DELTA_STARTS[min(i + 1, last)]
            peak = climb(window, start.sigma, delta, low, high)
            if peak.converged and peak.loglik > best.loglik:
                best = peak
    return best


@entry
def _fit_chains(
    window: Window, days: Floats, firm: Ints, start: Ints, stop: Ints, band: float, out: Floats
) -> None:
    sigma = delta = math.nan
    warm = False
    for i in range(firm.size):
        if i == 0 or firm[i] != firm[i - 1]:
            sigma, delta, warm = math.nan, math.nan, False
        load(window, days, start[i], stop[i], warm)
        if math.isnan(delta):
            peak = _highest_peak(window)
        else:
            peak = climb(window, sigma, delta, max(delta - band, 0.0), min(delta + band, 1.0))
        warm = peak.converged
        if peak.converged:
            sigma, delta = peak.sigma, peak.delta
            out[0, i], out[1, i] = sigma, delta


def fit_stage_one(
    days: Floats, firm: Ints, start: Ints, stop: Ints, band: float
) -> tuple[Floats, Floats, Window]:
    """σ and δ for windows sorted by firm and month, and the spent window, which counts effort."""
    window = new_window(int(np.max(stop - start, initial=0)))
    out = np.full((2, firm.size), np.nan)
    _fit_chains(window, days, firm, start, stop, band, out)
    return out[0], out[1], window
