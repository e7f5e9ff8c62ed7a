"""What every estimator returns for a window."""

import math
from typing import NamedTuple

from grid_dtd.kernels.jit import kernel
from grid_dtd.kernels.likelihood import evaluate, span, trend, volatility
from grid_dtd.kernels.optimizer import MAX_SIGMA, MIN_SIGMA
from grid_dtd.kernels.window import CEILING, SHORTFALL, THETA, THETA_S, Floats, Window


class Estimate(NamedTuple):
    """Every uncertainty follows from two independent errors: that of σ, and that of μ given σ."""

    sigma: float
    mu: float
    loglik: float
    log_assets: float  # ln(V / E) on the last day
    sigma_se: float
    mu_noise: float  # the standard error of μ, were σ known
    mu_slope: float  # dμ/dσ
    asset_slope: float  # d ln V/dσ


@kernel
def store(out: Floats, column: int, estimate: Estimate) -> None:
    for row, value in enumerate(estimate):
        out[row, column] = value


@kernel
def sample_volatility(window: Window, row: int) -> tuple[float, float]:
    """The sample standard deviation of a row's steps, a year, and its relative standard error."""
    steps = window.state[0].size - 1
    unbiased = math.sqrt(steps / (steps - 1))
    return unbiased * volatility(window.rows, row, steps + 1), 1.0 / math.sqrt(2.0 * (steps - 1))


@kernel
def implied_estimate(window: Window, sigma: float, delta: float) -> Estimate:
    """The estimate that goes with σ when asset values are implied by Merton's formula."""
    at = evaluate(window, sigma, delta)
    rows, size = window.rows, window.state[0].size
    years, last = span(rows, size), size - 1
    has_information = at.ss < 0.0 and MIN_SIGMA < sigma < MAX_SIGMA
    return Estimate(
        sigma,
        trend(rows, THETA, size, years) + 0.5 * sigma * sigma,
        at.value,
        rows[CEILING, last] - rows[SHORTFALL, last],
        1.0 / math.sqrt(-at.ss) if has_information else math.nan,
        sigma / math.sqrt(years),
        trend(rows, THETA_S, size, years) + sigma,
        rows[THETA_S, last],
    )
