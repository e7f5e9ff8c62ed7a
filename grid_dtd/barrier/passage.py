"""The chance P that a Brownian motion at x, with drift ν, touches zero within T years.

P = N(−a) + M        a = (x + νT)/s        M = exp(−2νx/σ²)·N((νT − x)/s)        s = σ√T
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtr, ndtri_exp

from grid_dtd.kernels.barrier import FAR_BELOW, far_tilt
from grid_dtd.kernels.days import Floats

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


def _log_mills(z: Floats) -> Floats:
    """ln(N(−z) / φ(z)), which neither overflows nor cancels."""
    tail = np.log(np.sqrt(np.pi / 2) * erfcx(np.maximum(z, -20) / np.sqrt(2)))
    return np.where(z > -20, tail, z**2 / 2 + _LOG_ROOT_TWO_PI)


@dataclass(frozen=True)
class Passage:
    """The four broadcast."""

    x: Any
    drift: Any
    sigma: Any
    years: Any

    @cached_property
    def _s(self) -> Floats:
        return self.sigma * np.sqrt(self.years)

    @cached_property
    def _a(self) -> Floats:
        return (self.x + self.drift * self.years) / self._s

    @cached_property
    def _log_m(self) -> Floats:
        return -2 * self.drift * self.x / self.sigma**2 + log_ndtr(self._a - 2 * self.x / self._s)

    @cached_property
    def _log_ratio(self) -> Floats:
        """ln(M / N(a))."""
        by_mills = _log_mills(2 * self.x / self._s - self._a) - _log_mills(-self._a)
        return np.where(self._a < 0, by_mills, self._log_m - log_ndtr(self._a))

    def chance(self) -> tuple[Floats, Floats]:
        """P, and ∂P/∂x."""
        m, density = np.exp(self._log_m), np.exp(-(self._a**2) / 2 - _LOG_ROOT_TWO_PI)
        return ndtr(-self._a) + m, -2 * density / self._s - 2 * self.drift * m / self.sigma**2

    def log_survival(self) -> Floats:
        """ln(1 − P)."""
        is_near = self._log_ratio > -1
        far = np.log1p(-np.exp(np.minimum(self._log_ratio, -1)))
        return log_ndtr(self._a) + np.where(is_near, np.log(-np.expm1(self._log_ratio)), far)

    def tilt(self) -> tuple[Floats, Floats, Floats]:
        """−ln(1 − P) − ν²T/(2σ²), and its first two derivatives in ν.

        It is what ν adds to the log density of a path that survived, beside a linear term. Far
        below zero its two parts cancel, so there the Mills ratio's series stands for them.
        """
        pull, per_drift = 2 * self.x / self.sigma**2, self.years / self._s
        left = -np.expm1(self._log_ratio)
        slope, hazard = pull * np.exp(self._log_ratio) / left, np.exp(-_log_mills(-self._a)) / left
        near = (
            -self.log_survival() - (self.drift * per_drift) ** 2 / 2,
            -slope - self.drift * per_drift**2,
            slope * (pull + slope) - pull * hazard * per_drift - per_drift**2,
        )
        far = far_tilt(self.x, self.drift, self.sigma, self.years)
        value, slope, bend = (
            np.where(self._a < FAR_BELOW, *pair) for pair in zip(far, near, strict=True)
        )
        return value, slope, bend

    def distance(self) -> Floats:
        """−N⁻¹(P), also where P is 0 or 1 to the last digit."""
        log_chance = np.minimum(np.logaddexp(log_ndtr(-self._a), self._log_m), 0)
        return np.where(log_chance < -1, -ndtri_exp(log_chance), ndtri_exp(self.log_survival()))
