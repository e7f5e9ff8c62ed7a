"""Vasicek's short rate, dr = κ(α − r)dt + η·dW, and its estimate from one-year yields."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from scipy.optimize import minimize_scalar

from grid_dtd.kernels.days import Floats

_KAPPAS = np.geomspace(0.01, 10, 41)
_LEAST_ETA = 1e-4


@dataclass(frozen=True)
class RateModel:
    """κ, α and η, from `fit_vasicek`. `eta_from` says whether a fit takes its own window's η."""

    kappa: float
    alpha: float
    eta: float
    eta_from: str = "window"
    _risk_price: float = field(default=0.0, repr=False)  # λ, which one maturity cannot identify

    @property
    def _pull(self) -> float:
        """The drift at r = 0, under the measure that prices."""
        return self.kappa * self.alpha - self._risk_price

    def _for_window(self, yields: Floats, steps: Floats) -> Self:
        if self.eta_from != "window":
            return self
        eta = np.sqrt(np.mean(np.diff(yields) ** 2 / steps)) / loadings(self.kappa, 1.0)[0]
        return replace(self, eta=max(float(eta), _LEAST_ETA))


def loadings(kappa: float, years: float) -> tuple[float, float, float]:
    """b, and its first and second powers' integrals I₁ and I₂."""
    b, of_twice = -np.expm1(-kappa * years) / kappa, -np.expm1(-2 * kappa * years) / (2 * kappa)
    return b, (years - b) / kappa, (years - 2 * b + of_twice) / kappa**2


def log_bond(model: RateModel, rate: Any, years: float) -> Any:
    b, first, second = loadings(model.kappa, years)
    return -(b * rate + model._pull * first - model.eta**2 * second / 2)


def short_rates(model: RateModel, yields: Floats) -> Floats:
    return (yields + log_bond(model, 0.0, 1.0)) / loadings(model.kappa, 1.0)[0]


def estimate(yields: Floats, steps: Floats, eta_from: str) -> RateModel:
    """By the exact likelihood. Given κ, the mean yield and its volatility have closed forms."""

    def given(kappa: float) -> tuple[float, float, float]:
        """The negative log-likelihood less a constant, ȳ and ω."""
        pull, spread = -np.expm1(-kappa * steps), -np.expm1(-2 * kappa * steps) / (2 * kappa)
        moves = np.diff(yields) + pull * yields[:-1]
        mean = np.sum(moves * pull / spread) / np.sum(pull**2 / spread)
        variance = np.mean((moves - pull * mean) ** 2 / spread)
        return np.sum(np.log(variance * spread / steps)) / 2, mean, np.sqrt(variance)

    at = int(np.argmin([given(kappa)[0] for kappa in _KAPPAS]))
    bounds = _KAPPAS[max(at - 1, 0)], _KAPPAS[min(at + 1, _KAPPAS.size - 1)]
    best = minimize_scalar(lambda k: given(k)[0], bounds=bounds, options={"xatol": 1e-9})
    kappa = float(best.x)
    (_, mean, omega), (b, _, second) = given(kappa), loadings(kappa, 1.0)
    eta = float(omega / b)
    return RateModel(kappa, float(mean + eta**2 * second / 2), eta, eta_from)
