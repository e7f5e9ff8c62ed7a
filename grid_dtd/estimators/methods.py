"""The estimators by name. A new one is a module with a `fit_windows`, and a line here."""

import numpy as np

from grid_dtd.estimators import iterative, mle, naive, proxy, two_equation
from grid_dtd.estimators.estimate import Estimate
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
