"""How a model's forecasts fared: walk-forward, or on the rows that it was fitted to."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise
from typing import Any

import numpy as np
import pandas as pd

from grid_dtd.errors import InputError
from grid_dtd.kernels.days import Floats, Ints
from grid_dtd.panel.dates import as_dates, month_end
from grid_dtd.panel.tally import Tally
from grid_dtd.prediction.risk_set import RiskSet, risk_set
from grid_dtd.prediction.sample import Sample, month_name
from grid_dtd.prediction.statistics import accuracy
from grid_dtd.prediction.training import Fitter, Intensities, train

_DECEMBER = 11
_BLOCK = 50_000  # rows at a time, which then stay in the CPU's cache
_TOO_SHORT = "No December has that many months both before and after it."
_SHOWN = """\
{how}, default within {horizon} months: {rows:,} rows, {defaulters:,} defaulting firms
  accuracy ratio {ar:.3f} ({ar_low:.3f} to {ar_high:.3f})
  defaulting rows: {expected:,.0f} expected, {default_rows:,} observed
  Brier score {brier:.5f}, log loss {log_loss:.5f}"""


@dataclass(frozen=True, repr=False, eq=False)
class Backtest:
    """Forecasts of default within `horizon` months, against what followed.

    `scores` has the counts, the accuracy ratio `ar` with its error and interval, the `expected`
    number of defaulting rows, `brier` and `log_loss`. `deciles` has the same counts by each
    month's decile, riskiest first. `forecasts` has each row's `pd` and outcome, and is not saved.
    """

    horizon: int
    cutoffs: list[str]
    scores: dict[str, float]
    deciles: pd.DataFrame
    skipped: dict[str, str] = field(default_factory=dict)  # a cutoff that gave no model, and why
    forecasts: pd.DataFrame | None = None

    def __repr__(self) -> str:
        how = f"Walk-forward from {self.cutoffs[0]}" if self.cutoffs else "In sample"
        return _SHOWN.format(how=how, horizon=self.horizon, **self.scores)

    def to_json(self) -> dict[str, Any]:
        scores = {
            name: value if np.isfinite(value) else None for name, value in self.scores.items()
        }
        saved = {"scores": scores, "deciles": self.deciles.to_dict("list")}
        return {"horizon": self.horizon, "cutoffs": self.cutoffs, "skipped": self.skipped, **saved}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Backtest":
        scores = {
            name: np.nan if value is None else value for name, value in data["scores"].items()
        }
        deciles = pd.DataFrame(data["deciles"], pd.Index(accuracy.DECILES, name="decile"))
        return cls(data["horizon"], data["cutoffs"], scores, deciles, data["skipped"])


def in_sample(at_risk: RiskSet, intensities: Intensities, horizon: int) -> Backtest:
    rows, outcomes = at_risk.outcomes(horizon)
    probability = _forecast(at_risk, intensities, rows, horizon)
    return Backtest(horizon, [], *_scored(probability, outcomes))


def walk_forward(
    sample: Sample, cutoffs: Sequence[int] | None, horizon: int, winsorize: float, fitter: Fitter
) -> Backtest:
    """By default at each December. The forecasts of a cutoff that gives no model are left out."""
    at_risk, history = sample.at_risk, sample.at_risk.history
    rows, outcomes = at_risk.outcomes(horizon)
    first, last = history.month[at_risk.rows].min() + horizon, outcomes.month.max(initial=-(10**6))
    if cutoffs is None:
        cutoffs = [month for month in range(first, last + 1) if month % 12 == _DECEMBER]
    probability, used, skipped = np.full(rows.size, np.nan), [], {}
    for cutoff, following in pairwise([*sorted(set(cutoffs)), last + 1]):
        chosen = (outcomes.month >= cutoff) & (outcomes.month < following)
        try:
            if not chosen.any():
                raise InputError("No row from then on has its whole horizon within `until`.")
            known = risk_set(history, sample.events, cutoff, Tally())
            intensities = train(known, horizon, winsorize, fitter, least_horizon=horizon)
        except InputError as reason:
            skipped[month_name(cutoff)] = str(reason)
        else:
            probability[chosen] = _forecast(at_risk, intensities, rows[chosen], horizon)
            used.append(month_name(cutoff))
    made = ~np.isnan(probability)
    outcomes = accuracy.Outcomes(outcomes.firm[made], outcomes.month[made], outcomes.defaults[made])
    if not outcomes.defaults.any():
        why = (
            "No forecast was followed by a default."
            if used
            else [_TOO_SHORT, *skipped.values()][-1]
        )
        raise InputError(
            f"No walk-forward test at {horizon} months is possible. {why} "
            "Try a shorter horizon, or other cutoffs."
        )
    forecasts = {
        "firm_id": pd.Categorical.from_codes(outcomes.firm, history.rows.firms["firm_id"]),
        "date": as_dates(month_end(outcomes.month)).astype("M8[us]"),
        "pd": probability[made],
        "defaults": outcomes.defaults,
    }
    scored = _scored(probability[made], outcomes)
    return Backtest(horizon, used, *scored, skipped, pd.DataFrame(forecasts))


def _forecast(at_risk: RiskSet, intensities: Intensities, rows: Ints, horizon: int) -> Floats:
    def of(some: Ints) -> Floats:
        x = np.array([values[some] for values in at_risk.history.values.values()])
        return deque(islice(intensities.probabilities(x), horizon), maxlen=1)[0]

    return np.concatenate([of(some) for some in np.array_split(rows, 1 + rows.size // _BLOCK)])


def _scored(
    probability: Floats, outcomes: accuracy.Outcomes
) -> tuple[dict[str, float], pd.DataFrame]:
    defaults = outcomes.defaults
    scores = {
        "rows": defaults.size,
        "default_rows": int(defaults.sum()),
        "defaulters": outcomes.defaulters,
        **accuracy.rank(probability, outcomes).measures(),
        **accuracy.calibration(probability, defaults),
    }
    decile = accuracy.deciles(probability, outcomes.month)
    return scores, accuracy.by_decile(decile, defaults, probability)
