"""Fitting Longstaff and Schwartz's model to one firm."""

from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from grid_dtd.barrier import search, vasicek
from grid_dtd.barrier.likelihood import Likelihood, Profile, likeliest_roots
from grid_dtd.barrier.measures import default_measures
from grid_dtd.barrier.prices import Terms
from grid_dtd.barrier.vasicek import RateModel
from grid_dtd.errors import InputError
from grid_dtd.firm.arguments import number
from grid_dtd.firm.fitted import QUANTITIES
from grid_dtd.firm.history import History
from grid_dtd.kernels.days import Floats
from grid_dtd.kernels.window import NO_DEBT


def likelihood_of(
    days: History, write_down: float, barrier: float | None, rate_model: RateModel | None
) -> Likelihood:
    write_down = number("write_down", write_down, "zero or more")
    if write_down > 1 or (write_down == 1 and barrier is None):
        raise InputError(f"`write_down` is {write_down:g}, but must be a share below 1.")
    share = None if barrier is None else number("barrier", barrier, "above zero")
    rate, steps = days.rate, days.steps[1:]
    if rate_model is not None:
        if not isinstance(rate_model, RateModel):
            raise InputError("`rate_model` must come from grid_dtd.fit_vasicek.")
        if np.ptp(days.maturity) > 0 or np.ptp(rate) == 0:
            raise InputError(
                "With a `rate_model`, `maturity` must be one number, and `rate` each day's "
                "one-year yield."
            )
        rate_model = rate_model._for_window(rate, steps)
        rate = vasicek.short_rates(rate_model, rate)
    debt = np.maximum(days.debt, NO_DEBT * days.equity)
    return Likelihood(
        days.equity, Terms(debt, rate, days.maturity, write_down, share, rate_model), steps
    )


def fit_barrier(likelihood: Likelihood) -> tuple[dict[str, Any], Floats, float]:
    """The fields of a Fit, each day's asset value, and the position of the largest step."""
    if likelihood.terms.rate_model is None:
        return _fit(likelihood)
    # On matrices this small, more threads gain little, and on a busy machine lose much.
    with threadpool_limits(1, "blas"):
        return _fit(likelihood)


def _fit(likelihood: Likelihood) -> tuple[dict[str, Any], Floats, float]:
    best, terms = search.search(likelihood), likelihood.terms
    fields: dict[str, Any] = {
        f"{name}{error}": np.nan for name in (*QUANTITIES, "rho") for error in ("", "_se")
    }
    del fields["pd_se"]
    fields |= {"status": best.status if best else "no_root", "rate_model": terms.rate_model}
    if best is None:
        missing = {"loglik": np.nan, "jump_share": np.nan}
        return fields | missing, np.full(terms.debt.size, np.nan), np.nan
    profile = search.around(likelihood, best.sigma, best.rho)
    path = likeliest_roots(profile)
    values = _last_day(likelihood, profile, path[-1], profile.mu)
    fields |= {name: float(trials[0]) for name, trials in values.items()}
    if best.status == "ok":
        fields |= _standard_errors(likelihood, profile, path[-1], values)
    assets = profile.roots.assets[0, np.arange(path.size), path]
    returns, h = np.diff(np.log(assets)), likelihood.steps
    squares = (returns - returns.sum() / h.sum() * h) ** 2 / h
    share = squares.max() / squares.sum() if squares.any() else np.nan
    fields |= {"loglik": float(profile.loglik[0]), "jump_share": float(share)}
    return fields, assets, np.nan if np.isnan(share) else 1.0 + float(squares.argmax())


def _last_day(likelihood: Likelihood, profile: Profile, root: int, mu: Floats) -> dict[str, Floats]:
    terms, sigma = likelihood.terms, profile.sigma
    assets, q = (values[:, -1, root] for values in (profile.roots.assets, profile.roots.q))
    lack = 0.0 if terms.debt[-1] > NO_DEBT * likelihood.equity[-1] else np.nan
    x = np.log(assets / terms.barrier[-1]) + lack
    found = default_measures(x, sigma, mu, q + lack, terms.write_down, terms.maturity[-1])
    found |= {} if terms.rate_model is None else {"rho": profile.rho}
    return found | {"sigma": sigma, "mu": mu, "asset_value": assets}


@np.errstate(all="ignore")
def _standard_errors(
    likelihood: Likelihood, profile: Profile, root: int, values: dict[str, Floats]
) -> dict[str, float]:
    """The delta method: for σ and ρ with μ following them, and for μ's own noise."""
    information = -search.curvature(profile.loglik)
    if not (np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > 0):
        return {}
    nudge, errors = 1e-4, {}
    above, below = (
        _last_day(likelihood, profile, root, profile.mu + side * profile.mu_noise[0])
        for side in (nudge, -nudge)
    )
    for name in values.keys() - {"pd"}:
        slopes, by_mu = search.slopes(values[name]), (above[name] - below[name])[0] / (2 * nudge)
        errors[f"{name}_se"] = float(
            np.sqrt(slopes @ np.linalg.solve(information, slopes) + by_mu**2)
        )
    return errors
