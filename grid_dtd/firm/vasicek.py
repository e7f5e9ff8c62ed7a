"""Fitting Vasicek's model to one-year yields."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from grid_dtd.barrier.vasicek import RateModel, loadings
from grid_dtd.errors import InputError
from grid_dtd.firm.arguments import numbers
from grid_dtd.firm.history import DAILY_STEP, LIKELY_PERCENT
from grid_dtd.kernels.days import Floats

_KAPPAS = np.geomspace(0.01, 10, 41)
_MOST_YIELDS, _LEAST_YIELDS = 2500, 20


def fit_vasicek(
    yields: ArrayLike, time: ArrayLike | None = None, *, eta_from: str = "window"
) -> RateModel:
    """Estimate Vasicek's model of the short rate, as a `rate_model` for `fit`.

    Args:
        yields: One-year yields as decimals, oldest first. NaN is skipped. The last 2,500 are used.
        time: Each one's time in years. By default the steps are 1/250.
        eta_from: "window" has `fit` take the rate's volatility η from its own days. "history"
            keeps this one, as the paper does, which overstates σ where rates have calmed since.
    """
    values = numbers("yields", yields, "finite", allow_nan=True)
    known = np.flatnonzero(~np.isnan(values.ravel()))[-_MOST_YIELDS:]
    if values.ndim != 1 or known.size < _LEAST_YIELDS or np.ptp(values[known]) == 0:
        raise InputError(
            f"`yields` must be at least {_LEAST_YIELDS} values that are not all equal."
        )
    if np.abs(values[known]).max() > LIKELY_PERCENT:
        raise InputError("`yields` are above 0.5. They must be decimals, not percent.")
    if eta_from not in ("window", "history"):
        raise InputError(f"`eta_from` is {eta_from!r}, but must be 'window' or 'history'.")
    steps = np.full(known.size - 1, DAILY_STEP)
    if time is not None:
        times = numbers("time", time, "finite")
        if times.shape != values.shape or (np.diff(times) <= 0).any():
            raise InputError("`time` must be increasing, with a value for each of the `yields`.")
        steps = np.diff(times[known])
    return _estimate(values[known], steps, eta_from)


def _estimate(yields: Floats, steps: Floats, eta_from: str) -> RateModel:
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
