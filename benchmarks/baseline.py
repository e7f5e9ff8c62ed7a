"""The addendum's algorithm in plain NumPy and SciPy, written to be fast, as a fair baseline.

It has analytic derivatives, Newton steps, a SciPy backup, and warm starts for both the parameters
and the asset values.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr, ndtr

from grid_dtd.kernels import days as w
from grid_dtd.kernels.days import Floats


class Baseline:
    def __init__(self, days: Floats) -> None:
        self._days = days
        self._assets = 1 + days[w.FIXED_DEBT] + days[w.OTHER_DEBT] / 2  # V / E, kept between fits

    def fit(self, span: slice, start: Floats, low: float, high: float) -> Floats:
        """(σ, δ) with δ in [low, high]."""
        lower, upper = np.array([1e-4, low]), np.array([10, high])
        point, height = start, -np.inf
        for _ in range(20):
            value, gradient, hessian = self._loglik(span, *point)
            if not value > height - 1e-8:
                break
            height, step = value, np.zeros(2)
            free = ~(((point <= lower) & (gradient <= 0)) | ((point >= upper) & (gradient >= 0)))
            if not free.any():
                return point
            curvatures, axes = np.linalg.eigh(hessian[np.ix_(free, free)])
            step[free] = axes @ (axes.T @ gradient[free] / np.abs(curvatures))
            target = np.clip(point + step, lower, upper)
            if target[1] != point[1] + step[1]:  # δ met a bound, so σ must be set for that δ
                shift = (gradient[0] + hessian[0, 1] * (target[1] - point[1])) / abs(hessian[0, 0])
                target[0] = np.clip(point[0] + shift, point[0] / 2, point[0] * 2)
            if np.all(np.abs(target - point) < [1e-5 * point[0], 1e-5]):
                return target
            point = target

        def cost(point: Floats) -> tuple[float, Floats]:
            value, gradient, _ = self._loglik(span, *point)
            return -value, -gradient

        return minimize(cost, start, jac=True, bounds=np.column_stack([lower, upper])).x

    def _loglik(self, span: slice, sigma: float, delta: float) -> tuple[float, Floats, Floats]:
        days = self._days[:, span]
        strike = np.maximum(days[w.FIXED_DEBT] + delta * days[w.OTHER_DEBT], 1e-100)
        assets = np.clip(self._assets[span], 1, 1 + strike)
        for _ in range(200):
            d1 = np.log(assets / strike) / sigma + sigma / 2
            cdf = ndtr(d1)
            step = (assets * cdf - strike * ndtr(d1 - sigma) - 1) / np.maximum(cdf, 1e-300)
            assets = np.clip(assets - step, 1, 1 + strike)
            if np.max(np.abs(step) / assets) < 1e-10:
                break
        self._assets[span] = assets

        log_cdf = log_ndtr(d1)
        hazard = np.exp(-(d1**2) / 2 - log_cdf) / np.sqrt(2 * np.pi)
        g, q = days[w.OTHER_DEBT] / strike, strike * ndtr(d1 - sigma) / (assets * cdf)
        theta, slopes = np.log(assets) + days[w.LOG_EQUITY], np.array([-hazard, g * q])
        d1_s, d1_d = d1_slopes = np.array([-(hazard + d1 - sigma), g * (q - 1)]) / sigma
        bend = hazard * (d1 + hazard)
        ss, sd, dd = bend * d1_s, bend * d1_d, -(slopes[1] ** 2) - sigma * hazard * d1_d**2
        bends = np.array([[ss, sd], [sd, dd]])
        d1_bends = np.array([[ss - 2 * d1_s + 1, sd - d1_d], [sd - d1_d, dd + g * g]]) / sigma

        h = days[w.STEP, 1:]
        shocks = np.diff([theta, *slopes])
        shocks -= np.outer(shocks.sum(axis=1) / h.sum(), h)
        products = (shocks / h) @ shocks.T
        half_q, half_q_slopes = products[0, 0] / 2, products[0, 1:]
        half_q_bends = products[1:, 1:] + np.diff(bends) @ (shocks[0] / h)

        n, unit = h.size, np.array([1.0, 0.0])
        value = -n * np.log(sigma) - (theta + log_cdf)[1:].sum() - half_q / sigma**2
        gradient = -(slopes + hazard * d1_slopes)[:, 1:].sum(axis=1) - half_q_slopes / sigma**2
        gradient += unit * (2 * half_q / sigma**3 - n / sigma)
        hessian = -(bends + hazard * d1_bends)[:, :, 1:].sum(axis=2) - half_q_bends / sigma**2
        hessian += (bend * d1_slopes)[:, 1:] @ d1_slopes[:, 1:].T
        cross = 2 * np.outer(unit, half_q_slopes) / sigma**3
        hessian += cross + cross.T + np.outer(unit, unit) * (n / sigma**2 - 6 * half_q / sigma**4)
        return value, gradient, hessian
