"""Duan's maximum likelihood at a given δ: CRI's second stage, and the method `mle`."""

from grid_dtd.estimators.estimate import implied_estimate, store
from grid_dtd.kernels.jit import entry, kernel
from grid_dtd.kernels.likelihood import riskless_volatility
from grid_dtd.kernels.optimizer import Peak, climb
from grid_dtd.kernels.window import Floats, Ints, Window, load, set_delta


@kernel
def best_sigma(window: Window, delta: float) -> Peak:
    """The start comes from the window alone, so the answer owes nothing to an earlier month.

    For a sound firm that start is the answer. For a distressed one it lies below the maximum,
    away from the lesser peak that a jump in debt can raise at a σ of several hundred percent.
    """
    set_delta(window, delta)
    start = riskless_volatility(window.rows, window.state[0].size)
    return climb(window, start, delta, delta, delta)


@entry
def estimate_at(window: Window, days: Floats, sigma: float, out: Floats) -> None:
    load(window, days, 0, days.shape[1], False)
    store(out, 0, implied_estimate(window, sigma, 0.0))


@entry
def fit_windows(
    window: Window, days: Floats, start: Ints, stop: Ints, delta: Floats, out: Floats
) -> None:
    for i in range(start.size):
        load(window, days, start[i], stop[i], False)
        peak = best_sigma(window, delta[i])
        if peak.converged:
            store(out, i, implied_estimate(window, peak.sigma, delta[i]))
