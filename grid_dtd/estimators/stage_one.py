"""CRI's first stage: (σ, δ) for each month of a firm, each climbing from the one before."""

import math

import numpy as np

from grid_dtd.estimators.mle import best_sigma
from grid_dtd.kernels.days import Floats, Ints
from grid_dtd.kernels.inversion import slide
from grid_dtd.kernels.jit import entry, kernel
from grid_dtd.kernels.optimizer import Peak, climb
from grid_dtd.kernels.window import Window, load, new_window

# Closer together near zero: there a bank's default point, and so its likelihood, changes fastest.
_DELTA_STARTS = (0.0, 0.003, 0.02, 0.1, 0.3, 0.6, 1.0)

# This often, a chain forgets all but its last σ and δ. An update goes on from there, to the bit.
RESTART_MONTHS = 3


@kernel
def _highest_peak(window: Window) -> Peak:
    best = Peak(math.nan, math.nan, -math.inf, False, math.nan)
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
    window: Window,
    days: Floats,
    firm: Ints,
    month: Ints,
    start: Ints,
    stop: Ints,
    band: float,
    out: Floats,
) -> None:
    """`out` comes with the estimate before each firm's first window in that window's place."""
    state, sigma, delta, warm = window.state[0], math.nan, math.nan, False
    for i in range(firm.size):
        if i == 0 or firm[i] != firm[i - 1]:
            sigma, delta, warm = out[0, i], out[1, i], False
        elif month[i] // RESTART_MONTHS != month[i - 1] // RESTART_MONTHS:
            warm = False
        low, high = max(delta - band, 0.0), min(delta + band, 1.0)
        if warm and start[i] < stop[i - 1] and low <= state.delta <= high:
            # Last month's last evaluation is all but its peak, and only the new days need solving.
            slide(window, days, start[i], stop[i])
            peak = climb(window, state.sigma, state.delta, low, high)
        else:
            load(window, days, start[i], stop[i])
            is_first = math.isnan(delta)
            peak = _highest_peak(window) if is_first else climb(window, sigma, delta, low, high)
        warm = peak.converged
        if peak.converged:
            sigma, delta = peak.sigma, peak.delta
        out[0, i], out[1, i] = (sigma, delta) if peak.converged else (math.nan, math.nan)


def fit_stage_one(
    days: Floats,
    firm: Ints,
    month: Ints,
    start: Ints,
    stop: Ints,
    band: float,
    before: Floats | None = None,
) -> tuple[Floats, Floats, Window]:
    """σ and δ for windows sorted by firm and month, and the spent window, which counts effort.

    `before` holds a row of σ and one of δ, by firm, from which their chains go on.
    """
    window = new_window(int(np.max(stop - start, initial=0)))
    out = np.full((2, firm.size), np.nan) if before is None else before.take(firm, axis=1)
    _fit_chains(window, days, firm, month, start, stop, band, out)
    return out[0], out[1], window
