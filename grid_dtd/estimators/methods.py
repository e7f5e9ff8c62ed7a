"""The estimators by name. A new one is a module with a `fit_windows`, and a line here."""

import numpy as np

from grid_dtd.estimators import iterative, mle, naive, proxy, two_equation
from grid_dtd.estimators.estimate import Estimate
from grid_dtd.estimators.pricing import assets_from_equity
from grid_dtd.kernels.window import Floats, Ints, Window, new_window

Estimates = dict[str, Floats]  # the fields of `Estimate`, with one value for each window

_FITTERS = {
    "cri": mle.fit_windows,
    "mle": mle.fit_windows,
    "iterative": iterative.fit_windows,
    "two-equation": two_equation.fit_windows,
    "naive": naive.fit_windows,
    "proxy": proxy.fit_windows,
}
_DEBT_AT_FACE_VALUE = ("naive", "proxy")


def fit_windows(
    method: str, days: Floats, start: Ints, stop: Ints, delta: Floats
) -> tuple[Estimates, Window]:
    """Estimates, all NaN where a fit failed, and the spent window, which counts the effort."""
    window = new_window(int(np.max(stop - start, initial=0)))
    out = np.full((len(Estimate._fields), start.size), np.nan)
    _FITTERS[method](window, days, start, stop, delta, out)
    estimates = dict(zip(Estimate._fields, out, strict=True))
    out[:, ~np.isfinite(estimates["sigma"] + estimates["mu"] + estimates["log_assets"])] = np.nan
    return estimates, window


def estimate_at(days: Floats, sigma: float) -> Estimate:
    """The likelihood of all the days at a given σ, with the best μ there."""
    out = np.empty((len(Estimate._fields), 1))
    mle.estimate_at(new_window(days.shape[1]), days, sigma, out)
    return Estimate(*out[:, 0].tolist())


def asset_values(
    method: str,
    equity: Floats,
    debt: Floats,
    rate: Floats,
    sigma: Floats | float,
    maturity: Floats | float = 1.0,
) -> Floats:
    if method in _DEBT_AT_FACE_VALUE:
        return equity + debt
    total_volatility = np.broadcast_to(sigma * np.sqrt(maturity), equity.shape)
    return assets_from_equity(equity, debt * np.exp(-rate * maturity), total_volatility)
