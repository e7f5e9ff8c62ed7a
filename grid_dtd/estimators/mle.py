"""Duan's maximum likelihood at a given δ: CRI's second stage, and the method `mle`."""

from grid_dtd.estimators.estimate import (
    FAILED,
    Estimate,
    estimate_at,
    implied_estimate,
    over_windows,
)
from grid_dtd.kernels.days import Floats
from grid_dtd.kernels.jit import entry, kernel, named_kernel
from grid_dtd.kernels.likelihood import riskless_volatility
from grid_dtd.kernels.optimizer import Peak, climb
from grid_dtd.kernels.window import Window, load, set_delta


@kernel
def best_sigma(window: Window, delta: float) -> Peak:
    """The start comes from the window alone, so the answer owes nothing to an earlier month.

    For a sound firm that start is the answer. For a distressed one it lies below the maximum,
    away from the lesser peak that a jump in debt can raise at a σ of several hundred percent.
    """
    set_delta(window, delta)
    start = riskless_volatility(window)
    return climb(window, start, delta, delta, delta)


@entry
def likelihood_at(window: Window, days: Floats, sigma: float) -> tuple[float, float, float]:
    """The log-likelihood at the best μ, that μ, and its error."""
    load(window, days, 0, days.shape[1])
    found = estimate_at(window, sigma, 0.0)
    return found.loglik, found.mu, found.mu_noise


@named_kernel
def estimate(window: Window, delta: float) -> Estimate:
    peak = best_sigma(window, delta)
    if not peak.converged:
        return FAILED
    return implied_estimate(window, peak.sigma, peak.loglik, peak.curvature)


fit_windows = over_windows(estimate)
