"""What every estimator returns for a window, and the loop over windows that they share."""

import math
from collections.abc import Callable
from typing import NamedTuple

from grid_dtd.kernels.by_call import polished
from grid_dtd.kernels.days import Floats, Ints
from grid_dtd.kernels.jit import entry, kernel
from grid_dtd.kernels.likelihood import Jet, evaluate_in_sigma, with_delta
from grid_dtd.kernels.optimizer import MAX_SIGMA, MIN_SIGMA
from grid_dtd.kernels.steps import join_blocks, largest_jump, trend, volatility
from grid_dtd.kernels.window import BLOCK, SS, VALUE, D, S, Window, last_block, last_day, load


class Estimate(NamedTuple):
    """Every uncertainty follows from three errors: of σ given δ, of μ given σ, and of δ."""

    sigma: float
    mu: float
    loglik: float
    log_assets: float  # ln(V / E) on the last day
    sigma_se: float
    mu_noise: float  # the standard error of μ, were σ known
    mu_slope: float  # dμ/dσ
    asset_slope: float  # d ln V/dσ
    sigma_by_delta: float  # dσ/dδ, with σ at its best
    assets_by_delta: float  # ∂ ln V/∂δ


FAILED = Estimate(*[math.nan] * len(Estimate._fields))
COLUMNS = (*Estimate._fields, "jump_share", "jump_day")  # the day is a column of the table of days

Estimator = Callable[[Window, float], Estimate]  # from a loaded window, and δ or the write-down
Fitter = Callable[[Window, Floats, Ints, Ints, Floats, Floats], None]


def over_windows(estimate: Estimator) -> Fitter:
    """An estimator leaves the series whose volatility it takes as the window's θ."""

    def fit_windows(
        window: Window, days: Floats, start: Ints, stop: Ints, given: Floats, out: Floats
    ) -> None:
        for i in range(start.size):
            if start[i] == stop[i]:
                continue
            load(window, days, start[i], stop[i])
            found = estimate(window, given[i])
            if math.isfinite(found.sigma + found.mu + found.log_assets):
                for row, value in enumerate(found):
                    out[row, i] = value
                share, day = largest_jump(window)
                out[-2, i], out[-1, i] = share, math.nan if math.isnan(share) else start[i] + day

    fit_windows.__qualname__ = estimate.__module__  # each compiled and cached on its own
    return entry(fit_windows)


@kernel
def observe_equity(window: Window) -> None:
    """Take the market cap for θ."""
    for k in range(window.state[0].blocks):
        block = window.blocks[k]
        for i in range(BLOCK):
            block.theta[VALUE, i] = block.log_equity[i]
    join_blocks(window)


@kernel
def sample_volatility(window: Window) -> tuple[float, float]:
    """The sample standard deviation of θ's steps, a year, and its relative standard error."""
    steps = window.state[0].steps
    unbiased = math.sqrt(steps / (steps - 1))
    return unbiased * volatility(window), 1.0 / math.sqrt(2.0 * (steps - 1))


@kernel
def implied_estimate(window: Window, sigma: float, loglik: float, curvature: float) -> Estimate:
    """With asset values implied by Merton's formula.

    The window was last evaluated at a σ so near to this one that first derivatives bridge the gap.
    """
    state, block, last = window.state[0], last_block(window), last_day(window)
    gap, drift_s = sigma - state.sigma, trend(window, int(S))
    log_assets = block.ceiling[last] - block.shortfall[last] + block.theta[S, last] * gap
    has_information = curvature < 0.0 and MIN_SIGMA < sigma < MAX_SIGMA
    sigma_by_delta = assets_by_delta = 0.0
    if state.needs_delta_slopes:
        cross = with_delta(window, Jet(loglik, 0.0, 0.0, curvature, 0.0, 0.0)).sd
        sigma_by_delta = -cross / curvature if has_information else 0.0
        assets_by_delta = block.theta[D, last]
    return Estimate(
        sigma,
        trend(window, int(VALUE)) + drift_s * gap + 0.5 * sigma * sigma,
        loglik,
        polished(block, last, sigma, log_assets),
        1.0 / math.sqrt(-curvature) if has_information else math.nan,
        sigma / math.sqrt(state.years),
        drift_s + sigma,
        block.theta[S, last] + block.theta[SS, last] * gap,
        sigma_by_delta,
        assets_by_delta,
    )


@kernel
def estimate_at(window: Window, sigma: float, delta: float) -> Estimate:
    at = evaluate_in_sigma(window, sigma, delta)
    return implied_estimate(window, sigma, at.value, at.ss)


@kernel
def observed_estimate(
    sigma: float, mu: float, leverage: float, sigma_se: float, mu_noise: float, mu_slope: float
) -> Estimate:
    """With the asset value taken as the market cap plus the debt's face value."""
    if not sigma > 0.0:
        return FAILED
    log_assets = math.log1p(leverage)
    return Estimate(sigma, mu, math.nan, log_assets, sigma_se, mu_noise, mu_slope, 0.0, 0.0, 0.0)
