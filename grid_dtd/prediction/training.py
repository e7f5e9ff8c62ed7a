"""From a risk set to the intensities of each month ahead."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from grid_dtd.errors import InputError
from grid_dtd.kernels.days import Floats
from grid_dtd.panel.keys import stable_order
from grid_dtd.prediction.risk_set import RiskSet
from grid_dtd.prediction.sample import month_name
from grid_dtd.prediction.statistics.intensity import (
    LEAST_EVENTS,
    Design,
    Regression,
    term_structure,
)

# Given a stage's name, a design and a number of months, `fit_month` of each of those.
Fitter = Callable[[str, Design, int], list[tuple[Regression, Regression] | None]]

_COLLINEAR = 1e-9


@dataclass(frozen=True)
class Intensities:
    limits: dict[str, tuple[float, float]]  # by covariate
    default: list[Regression]  # by month ahead
    exit: list[Regression]
    why_short: str | None = None  # of the horizon that was asked for

    def probabilities(self, x: Floats) -> Iterator[Floats]:
        """Of default within 1, 2, … months. `x` has a row for each covariate."""
        low, high = np.array(list(self.limits.values())).T[:, :, None]
        parts = (np.array([fit.estimate for fit in part]) for part in (self.default, self.exit))
        return term_structure(x.clip(low, high), *parts)


def train(
    at_risk: RiskSet, horizon: int, winsorize: float, fitter: Fitter, least_horizon: int = 1
) -> Intensities:
    """Refuses, unless at least `least_horizon` months ahead can be fitted."""
    until = month_name(at_risk.until)
    order, counts = _in_order(at_risk, horizon)
    months = int(np.argmin([*(counts[1] >= LEAST_EVENTS), False]))
    why = None
    if months < horizon:
        why = (
            f"month {months + 1} ahead has {counts[1][months]} defaults up to {until}, and a fit "
            f"needs {LEAST_EVENTS}"
        )
    if months >= least_horizon:
        limits, design = _design(at_risk, order, counts, winsorize)
        del order
        outcomes = fitter(f"to {until}", design, months)
        fits = [fit for fit in outcomes[: [*outcomes, None].index(None)] if fit]
        if len(fits) < months:
            months = len(fits)
            why = (
                f"the fit of month {months + 1} ahead up to {until} has no maximum, as when a "
                "covariate parts the defaults or exits from all other rows"
            )
    if months < least_horizon:
        raise InputError(f"No model can be fitted: {why}.")
    default, other = map(list, zip(*fits, strict=True))
    return Intensities(limits, default, other, why)


def _in_order(at_risk: RiskSet, horizon: int) -> tuple[np.ndarray, list[np.ndarray]]:
    """The rows as a Design has them, and its counts."""
    history, rows, end = at_risk.history, at_risk.rows, at_risk.end
    firm = history.firm[rows]
    months = np.minimum(np.minimum(end, at_risk.until)[firm] - history.month[rows], horizon + 1)
    fate = np.where(at_risk.defaults, 2, end <= at_risk.until)[firm]  # censored, exit or default
    counts = np.bincount(3 * months + fate, minlength=3 * (horizon + 2)).reshape(-1, 3)
    lasting = counts.sum(axis=1)[::-1].cumsum()[::-1]
    order = rows[stable_order(3 * (horizon + 1 - months) + fate)]
    return order, [column[1:-1] for column in (lasting, counts[:, 2], counts[:, 1])]


def _design(
    at_risk: RiskSet, order: np.ndarray, counts: list[np.ndarray], winsorize: float
) -> tuple[dict[str, tuple[float, float]], Design]:
    values, limits = at_risk.history.values, {}
    x = np.empty((len(values), order.size))
    for row, column in zip(x, values.values(), strict=True):
        row[:] = column[order]
    _refuse_collinear(x, list(values))
    centre, scale = np.empty((2, len(x)))
    for i, (name, row) in enumerate(zip(values, x, strict=True)):
        low, high = limits[name] = tuple(np.quantile(row, [winsorize, 1 - winsorize]).tolist())
        if low == high:
            raise InputError(f"Covariate '{name}' is {low:g} in all rows, or all but a few.")
        np.clip(row, low, high, out=row)
        centre[i], scale[i] = row.mean(), row.std()
        row[:] = (row - centre[i]) / scale[i]
    return limits, Design(x, centre, scale, at_risk.history.firm[order], *counts)


def _refuse_collinear(x: Floats, names: list[str]) -> None:
    """Before winsorizing, which would leave a few rows to tell them apart."""
    some = x[:, :: 1 + x.shape[1] // 100_000]
    varies = some.std(axis=1) > 0
    if varies.sum() > 1:
        sizes, directions = np.linalg.eigh(np.corrcoef(some[varies]))
        if sizes[0] < _COLLINEAR:
            alike = np.array(names)[varies][np.abs(directions[:, 0]) > 1e-3]
            raise InputError(f"Of the covariates {', '.join(alike)}, one follows from the rest.")
