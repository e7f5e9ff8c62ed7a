"""Fitting one firm, by the same kernels as a panel."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from grid_dtd.barrier.vasicek import RateModel
from grid_dtd.errors import InputError
from grid_dtd.estimators.measures import credit_measures, further_errors
from grid_dtd.estimators.methods import asset_values, fit_windows, likelihood_at
from grid_dtd.firm.arguments import number
from grid_dtd.firm.barrier import fit_barrier, likelihood_of
from grid_dtd.firm.fitted import Fit
from grid_dtd.firm.history import History, make_history
from grid_dtd.kernels.days import Floats
from grid_dtd.settings import BARRIER_METHOD, METHODS, WRITE_DOWN

_ONE_FIRM_METHODS = [method for method in METHODS if method != "cri"]  # which pools many firms


def fit(
    equity: ArrayLike,
    debt: ArrayLike,
    rate: ArrayLike,
    *,
    time: ArrayLike | None = None,
    maturity: ArrayLike = 1.0,
    method: str = "mle",
    write_down: float = WRITE_DOWN,
    barrier: float | None = None,
    rate_model: RateModel | None = None,
) -> Fit:
    """Estimate Merton's model, or Longstaff and Schwartz's, for one firm.

    Args:
        equity: Market caps, oldest first, as a sequence or a Series.
        debt: The default point, in the same unit. A scalar, or one value a day.
        rate: The continuous risk-free rate, as a decimal. A scalar, or one value a day.
        time: Each day's time in years. By default the steps are 1/250, whatever the index.
        maturity: The years until the debt is due. A scalar, or one value a day.
        method: "mle", "iterative", "two-equation", "naive", "proxy" or "longstaff-schwartz".
            The last has a barrier, and alone takes the arguments below.
        write_down: The share of the debt that creditors lose in a default.
        barrier: The asset value at which the firm defaults, as a share of the debt. By default it
            is the one at which equity is worth nothing.
        rate_model: From `fit_vasicek`. `rate` is then each day's one-year yield.
    """
    if method not in _ONE_FIRM_METHODS:
        raise InputError(
            f"`method` is {method!r}, but must be one of {', '.join(_ONE_FIRM_METHODS)}."
        )
    days = make_history(equity, debt, rate, time, maturity)
    if method == BARRIER_METHOD:
        fields, values, jump = fit_barrier(likelihood_of(days, write_down, barrier, rate_model))
    elif write_down == WRITE_DOWN and barrier is None and rate_model is None:
        fields, values, jump = _fit_merton(days, method)
    else:
        raise InputError(
            f"`write_down`, `barrier` and `rate_model` need method='{BARRIER_METHOD}'."
        )
    return Fit(
        method=method,
        converged=fields["status"] == "ok",
        n_obs=days.equity.size,
        asset_values=values if days.index is None else pd.Series(values, days.index, name="assets"),
        jump_date=_label(days, jump),
        _history=days,
        **fields,
    )


def _fit_merton(days: History, method: str) -> tuple[dict[str, Any], Floats, float]:
    whole = np.array([0]), np.array([days.equity.size])
    estimates, _ = fit_windows(method, days.pack(method), *whole, np.zeros(1))
    equity, debt, *terms = (x[-1:] for x in (days.equity, days.debt, days.rate, days.maturity))
    measures = credit_measures(estimates, equity, debt, *terms)
    measures |= further_errors(estimates, measures, *terms)
    found = {name: float(values[0]) for name, values in measures.items()}
    values = asset_values(method, days.equity, days.debt, days.rate, found["sigma"], days.maturity)
    status = "not_converged" if np.isnan(found["sigma"]) else "ok"
    return {**found, "status": status}, values, estimates["jump_day"][0]


def _label(days: History, position: float) -> Hashable:
    if np.isnan(position):
        return None
    return int(position) if days.index is None else days.index[int(position)]


def log_likelihood(
    equity: ArrayLike,
    debt: ArrayLike,
    rate: ArrayLike,
    *,
    sigma: float,
    mu: float | None = None,
    time: ArrayLike | None = None,
    maturity: ArrayLike = 1.0,
    book_assets: ArrayLike = 1.0,
) -> float:
    """Duan's log-likelihood of the market caps, at `sigma` and at `mu`, or else at the best μ.

    With `book_assets` it is CRI's likelihood, in which V / book assets is what diffuses. The other
    arguments are those of `fit`.
    """
    days = make_history(equity, debt, rate, time, maturity, book_assets)
    loglik, best_mu, noise = likelihood_at(days.pack(), number("sigma", sigma, "above zero"))
    miss = 0.0 if mu is None else (number("mu", mu, "finite") - best_mu) / noise
    return loglik - miss**2 / 2
