"""What every estimator returns for a window, and the loop over windows that they share."""

import math
from collections.abc import Callable
from typing import NamedTuple

from grid_dtd.kernels.jit import entry, kernel
from grid_dtd.kernels.likelihood import Jet
from grid_dtd.kernels.optimizer import MAX_SIGMA, MIN_SIGMA
from grid_dtd.kernels.steps import largest_jump, trend, volatility
from grid_dtd.kernels.window import (
    CEILING,
    SHORTFALL,
    THETA,
    THETA_D,
    THETA_S,
    Floats,
    Ints,
    Window,
    load,
)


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

Estimator = Callable[[Window, float], Estimate]  # from a loaded window, and δ
Fitter = Callable[[Window, Floats, Ints, Ints, Floats, Floats], None]


def over_windows(estimate: Estimator, series: int = THETA) -> Fitter:
    """`series` is the row whose volatility the estimator takes, as it leaves it in the window."""

    def fit_windows(
        window: Window, days: Floats, start: Ints, stop: Ints, delta: Floats, out: Floats
    ) -> None:
        for i in range(start.size):
            load(window, days, start[i], stop[i], False)
            found = estimate(window, delta[i])
            if math.isfinite(found.sigma + found.mu + found.log_assets):
                for row, value in enumerate(found):
                    out[row, i] = value
                share, day = largest_jump(window, int(series))
                out[-2, i], out[-1, i] = share, math.nan if math.isnan(share) else start[i] + day

    fit_windows.__qualname__ = estimate.__module__  # each compiled and cached on its own
    return entry(fit_windows)


@kernel
def sample_volatility(window: Window, row: int) -> tuple[float, float]:
    """The sample standard deviation of a row's steps, a year, and its relative standard error."""
    steps = window.state[0].steps
    unbiased = math.sqrt(steps / (steps - 1))
    return unbiased * volatility(window, row), 1.0 / math.sqrt(2.0 * (steps - 1))


@kernel
def implied_estimate(window: Window, sigma: float, at: Jet) -> Estimate:
    """With asset values implied by Merton's formula. The window was evaluated `at` this σ."""
    rows, state = window.rows, window.state[0]
    last = state.size - 1
    has_information = at.ss < 0.0 and MIN_SIGMA < sigma < MAX_SIGMA
    return Estimate(
        sigma,
        trend(window, int(THETA)) + 0.5 * sigma * sigma,
        at.value,
        rows[CEILING, last] - rows[SHORTFALL, last],
        1.0 / math.sqrt(-at.ss) if has_information else math.nan,
        sigma / math.sqrt(state.years),
        trend(window, int(THETA_S)) + sigma,
        rows[THETA_S, last],
        -at.sd / at.ss if has_information else 0.0,
        rows[THETA_D, last],
    )


@kernel
def observed_estimate(
    sigma: float, mu: float, leverage: float, sigma_se: float, mu_noise: float, mu_slope: float
) -> Estimate:
    """With the asset value taken as the market cap plus the debt's face value."""
    if not sigma > 0.0:
        return FAILED
    log_assets = math.log1p(leverage)
    return Estimate(sigma, mu, math.nan, log_assets, sigma_se, mu_noise, mu_slope, 0.0, 0.0, 0.0)
