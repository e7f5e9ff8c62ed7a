"""The portfolio step of Duan, Gauthier, Simonato and Zaanoun: correlations and joint default."""

import inspect
from collections.abc import Hashable, Iterable, Mapping
from functools import reduce
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import log_ndtr, logsumexp, ndtri_exp
from scipy.stats import qmc

from grid_dtd.errors import InputError
from grid_dtd.firm.fitted import Fit
from grid_dtd.firm.pair_information import correlation_se
from grid_dtd.kernels.days import Floats
from grid_dtd.settings import BARRIER_METHOD

Fits = Mapping[Hashable, Fit] | Iterable[Fit]

_LEAST_DAYS = 10
_SEED = "rng" if "rng" in inspect.signature(qmc.Sobol).parameters else "seed"  # before SciPy 1.15
_LOG2_POINTS = 15


def asset_correlations(fits: Fits) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The correlations of the firms' asset returns, and their standard errors.

    `fits` is a list, or a dict by name, of the results of `fit`. The days that all have in common
    are used: by index if all were fitted from Series, else by `time`.
    """
    named = _named(fits)
    shocks = _common_shocks(named)
    correlation = np.atleast_2d(np.corrcoef(shocks))
    errors = (1 - correlation**2).clip(0) / np.sqrt(shocks.shape[1])
    firms = list(named.values())
    for (i, a), (j, b) in combinations(enumerate(firms), 2):
        at_maximum = a.method == b.method == "mle" and a.n_obs == b.n_obs == shocks.shape[1] + 1
        if at_maximum and np.isfinite(observed := correlation_se(a, b, correlation[i, j])):
            errors[i, j] = errors[j, i] = observed
    np.fill_diagonal(errors, 0.0)
    names = list(named)
    return pd.DataFrame(correlation, names, names), pd.DataFrame(errors, names, names)


def joint_default_probability(fits: Fits) -> float:
    """The model's probability that every one of the firms defaults when its debt is due."""
    named = _named(fits)
    if any(fit.method == BARRIER_METHOD for fit in named.values()):
        raise InputError(
            "`fits` must be of Merton's model: with a barrier, default can come early."
        )
    if len({_labels(fit, named)[-1] for fit in named.values()}) > 1:
        raise InputError("`fits` must all end on the same day.")
    correlation = np.atleast_2d(np.corrcoef(_common_shocks(named)))
    maturity = np.array([fit._history.maturity[-1] for fit in named.values()])
    # Two firms' assets move together only until the earlier debt is due.
    correlation *= np.minimum.outer(maturity, maturity) / np.sqrt(np.outer(maturity, maturity))
    limits = -np.array([fit.dtd_drift for fit in named.values()])
    return 0.0 if np.isnan(limits).any() else _normal_orthant(limits, correlation)  # NaN: no debt


def _named(fits: Fits) -> dict[Hashable, Fit]:
    named: dict[Hashable, Fit] = {}
    if isinstance(fits, Iterable):
        named = dict(fits.items() if isinstance(fits, Mapping) else enumerate(fits))
    if not named or not all(isinstance(fit, Fit) for fit in named.values()):
        raise InputError("`fits` must be a list, or a dict, of the results of grid_dtd.fit.")
    for name, fit in named.items():
        if not fit.converged:
            raise InputError(f"`fits`[{name!r}] did not converge.")
        if np.ptp(fit._history.equity) == 0:
            raise InputError(f"`fits`[{name!r}] is of an equity that never moves.")
    histories = [fit._history for fit in named.values()]
    is_placed = all(h.index is not None for h in histories) or all(
        h.has_own_time for h in histories
    )
    if not is_placed and len({history.time.size for history in histories}) > 1:
        raise InputError(
            "`fits` differ in length, and nothing says which days go together. "
            "Fit them all from dated Series, or all with `time`."
        )
    return named


def _labels(fit: Fit, named: dict[Hashable, Fit]) -> pd.Index:
    by_index = all(other._history.index is not None for other in named.values())
    labels = pd.Index(fit._history.index if by_index else fit._history.time.round(9))
    if not labels.is_unique:
        raise InputError("`fits` must have indexes that name each day once.")
    return labels


def _common_shocks(named: dict[Hashable, Fit]) -> Floats:
    """One row for each firm: its asset returns between common days, less their drift, over √h."""
    labels = [_labels(fit, named) for fit in named.values()]
    common = reduce(lambda a, b: a[a.isin(b)], labels)
    if len(common) < _LEAST_DAYS:
        raise InputError(f"`fits` have {len(common)} days in common, but need {_LEAST_DAYS}.")
    shocks = []
    for fit, own in zip(named.values(), labels, strict=True):
        days = own.get_indexer(common)
        returns, steps = (
            np.diff(np.log(np.asarray(fit.asset_values)[days])),
            np.diff(fit._history.time[days]),
        )
        shocks.append((returns - returns.sum() / steps.sum() * steps) / np.sqrt(steps))
    return np.array(shocks)


def _normal_orthant(limits: Floats, correlation: Floats) -> float:
    """P(Z ≤ limits), by Genz's separation of variables on fixed Sobol points.

    It works in logarithms. SciPy's own aims at an absolute error far above most such probabilities.
    """
    order = np.argsort(limits)  # the least likely default first, which leaves least to chance
    limits, size = limits[order], limits.size
    factor = np.linalg.cholesky(correlation[np.ix_(order, order)] + 1e-12 * np.eye(size))
    points = (
        qmc.Sobol(size, **{_SEED: np.random.default_rng(0)}).random_base2(_LOG2_POINTS).clip(1e-300)
    )
    draws, log_weight = np.zeros_like(points), np.zeros(len(points))
    for i in range(size):
        log_mass = log_ndtr((limits[i] - draws[:, :i] @ factor[i, :i]) / factor[i, i])
        draws[:, i] = ndtri_exp(np.log(points[:, i]) + log_mass)
        log_weight += log_mass
    return float(np.exp(logsumexp(log_weight)) / len(points))
