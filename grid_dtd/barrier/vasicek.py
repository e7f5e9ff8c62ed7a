"""Vasicek's short rate, dr = κ(α − r)dt + η·dW, and its bonds."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from grid_dtd.kernels.days import Floats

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
