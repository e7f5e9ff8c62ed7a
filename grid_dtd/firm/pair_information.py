"""The standard error of a correlation, from two firms' joint likelihood in (μ₁, σ₁, μ₂, σ₂, ρ)."""

from itertools import combinations_with_replacement, product

import numpy as np
from scipy.special import log_ndtr

from grid_dtd.estimators.methods import asset_values
from grid_dtd.firm.fitted import Fit
from grid_dtd.kernels.days import Floats

_STEP = 0.01  # of a standard error, roughly: far above rounding, and far below the curvature
_OFFSETS = range(-2, 3)


def _shocks_and_jacobians(fit: Fit) -> dict[tuple[int, int], tuple[Floats, float]]:
    """Standardized shocks, and the rest of the firm's own log-likelihood, on a grid of (μ, σ)."""
    days, grid = fit._history, {}
    h = days.steps[1:]
    for j in _OFFSETS:
        sigma = fit.sigma + j * _STEP * fit.sigma / np.sqrt(h.size)
        log_assets = np.log(
            asset_values("mle", days.equity, days.debt, days.rate, sigma, days.maturity)
        )
        s = sigma * np.sqrt(days.maturity)
        with np.errstate(divide="ignore"):
            d1 = (log_assets - np.log(days.debt) + days.rate * days.maturity) / s + s / 2
        rest = -np.sum((log_assets - log_assets[0] + log_ndtr(d1) + np.log(sigma))[1:])
        for i in _OFFSETS:
            growth = fit.mu + i * _STEP * fit.sigma / np.sqrt(h.sum()) - sigma**2 / 2
            grid[i, j] = (np.diff(log_assets) - growth * h) / (sigma * np.sqrt(h)), float(rest)
    return grid


def correlation_se(a: Fit, b: Fit, rho: float) -> float:
    """From the observed information, by central differences. NaN unless positive definite."""
    if abs(rho) > 1 - 1e-6:
        return np.nan
    first, second = _shocks_and_jacobians(a), _shocks_and_jacobians(b)
    rho_step = _STEP * (1 - rho**2) / np.sqrt(a.n_obs)

    def loglik(offsets: list[int]) -> float:
        (x, rest_x), (y, rest_y) = first[offsets[0], offsets[1]], second[offsets[2], offsets[3]]
        r = rho + offsets[4] * rho_step
        squares = (x @ x - 2 * r * (x @ y) + y @ y) / (1 - r * r)
        return rest_x + rest_y - (x.size * np.log1p(-r * r) + squares) / 2

    information, unit = np.zeros((5, 5)), np.eye(5, dtype=int)
    for i, j in combinations_with_replacement(range(5), 2):
        corners = product((1, -1), repeat=2)
        curvature = (
            sum(p * q * loglik((p * unit[i] + q * unit[j]).tolist()) for p, q in corners) / 4
        )
        information[i, j] = information[j, i] = -curvature
    if np.linalg.eigvalsh(information)[0] <= 0:
        return np.nan
    return float(rho_step * np.sqrt(np.linalg.inv(information)[4, 4]))
