"""How well a score ranks the rows that end in default. Here a higher score is riskier."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from grid_dtd.kernels.days import Floats, Ints
from grid_dtd.panel.dates import Bools
from grid_dtd.panel.keys import stable_order

DECILES = range(1, 11)
_Z = float(ndtri(0.975))


@dataclass(frozen=True)
class Outcomes:
    firm: Ints
    month: Ints
    defaults: Bools  # within the horizon

    @property
    def defaulters(self) -> int:
        return np.unique(self.firm[self.defaults]).size


@dataclass(frozen=True)
class Ranking:
    auc: float
    by_firm: Floats  # each firm's part of the error: a firm's rows overlap, and are not independent
    curve: Floats  # for each defaulting row, riskiest first, the share of all rows that outrank it

    def measures(self) -> dict[str, float]:
        """The accuracy ratio. Its interval is normal in the logit, and so stays within ±1."""
        se = float(np.linalg.norm(self.by_firm))
        reach = _Z * se / (self.auc * (1 - self.auc)) if 0 < self.auc < 1 else np.nan
        low, high = 2 * expit(logit(self.auc) + reach * np.array([-1, 1])) - 1
        return {"ar": 2 * self.auc - 1, "ar_se": 2 * se, "ar_low": low, "ar_high": high}

    def against(self, other: "Ranking") -> dict[str, float]:
        """On the same rows."""
        se = float(np.linalg.norm(self.by_firm - other.by_firm))
        return {"difference": 2 * (self.auc - other.auc), "difference_se": 2 * se}


def _share_below(values: Floats, among: Floats) -> Floats:
    """Ties count a half."""
    ordered = np.sort(among)
    ranks = np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")
    return ranks / (2 * ordered.size)


def rank(risk: Floats, outcomes: Outcomes) -> Ranking:
    defaults = outcomes.defaults
    failed, survived = risk[defaults], risk[~defaults]
    placements = _share_below(failed, survived)
    auc, parts = float(placements.mean()), np.empty(risk.size)
    parts[defaults] = (placements - auc) / failed.size
    parts[~defaults] = (1 - _share_below(survived, failed) - auc) / survived.size
    curve = np.sort(1 - _share_below(failed, risk))
    return Ranking(auc, np.bincount(outcomes.firm, parts).astype(float), curve)


def deciles(risk: Floats, month: Ints) -> Ints:
    """Within each month, riskiest first, by the mean rank of equals."""
    month = month - month.min()
    order, found = stable_order(month), np.empty(risk.size, np.int64)
    for start, stop in pairwise([0, *np.bincount(month).cumsum()]):
        rows = order[start:stop]
        _, position, counts = np.unique(-risk[rows], return_inverse=True, return_counts=True)
        found[rows] = (5 * (2 * counts.cumsum() - counts) // max(rows.size, 1) + 1)[position]
    return found


def by_decile(decile: Ints, defaults: Bools, probability: Floats | None = None) -> pd.DataFrame:
    def total(weights: np.ndarray | None) -> np.ndarray:
        return np.bincount(decile, weights, minlength=DECILES.stop)[1:]

    counts = {"rows": total(None), "default_rows": total(defaults).astype(np.int64)}
    table = pd.DataFrame(counts, pd.Index(DECILES, name="decile"))
    table["share"] = table["default_rows"] / defaults.sum()
    return table if probability is None else table.assign(expected=total(probability))


def calibration(probability: Floats, defaults: Bools) -> dict[str, float]:
    with np.errstate(divide="ignore"):
        losses = -np.where(defaults, np.log(probability), np.log1p(-probability))
    return {
        "expected": float(probability.sum()),
        "brier": float(np.mean((probability - defaults) ** 2)),
        "log_loss": float(losses.mean()),
    }
