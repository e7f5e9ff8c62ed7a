"""`evaluate`: scores against defaults, on the rows that all of them have."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from grid_dtd.errors import InputError
from grid_dtd.kernels.days import Floats
from grid_dtd.prediction.history import History, load_history
from grid_dtd.prediction.rows import Given, rows_of
from grid_dtd.prediction.sample import Question, Sample, month_name, take_sample
from grid_dtd.prediction.statistics import accuracy
from grid_dtd.prediction.statistics.intensity import LEAST_EVENTS

_HIGHER_IS_RISKIER = re.compile(r"pd(_\d+)?|credit_spread")


@dataclass(frozen=True)
class Evaluation:
    score: str
    horizon: int
    sample: Sample  # whose history holds each result's score, under that result's name
    outcomes: accuracy.Outcomes
    table: pd.DataFrame
    deciles: dict[str, pd.DataFrame]
    curves: dict[str, Floats]

    @property
    def extent(self) -> str:
        outcomes = self.outcomes
        span = f"{month_name(outcomes.month.min())} to {month_name(outcomes.month.max())}"
        return (
            f"{outcomes.firm.size:,} rows, {span}, of which {outcomes.defaults.sum():,} are within "
            f"{self.horizon} months of the defaults of {outcomes.defaulters:,} firms"
        )


def evaluate(results: Mapping[str, Given], question: Question, score: str) -> Evaluation:
    sample = take_sample(_side_by_side(results, score), question)
    rows, outcomes = sample.at_risk.outcomes(question.horizon)
    sample.tally.drop(
        "rows whose horizon reaches beyond `until`", sample.at_risk.rows.size - rows.size
    )
    if outcomes.defaults.all() or not outcomes.defaults.any():
        raise InputError(
            f"Of the {rows.size:,} rows at least {question.horizon} months before "
            f"{month_name(question.until)}, {outcomes.defaults.sum():,} end in default, so there "
            f"is nothing to rank. Set aside: {sample.tally.most_set_aside(5)}."
        )
    few = outcomes.defaulters * (outcomes.defaulters < LEAST_EVENTS)
    sample.tally.suspect("defaulting firms, which are too few for the intervals to hold", few)
    sign = 1 if _HIGHER_IS_RISKIER.fullmatch(score) else -1
    rankings, deciles = {}, {}
    for name, values in zip(results, sample.at_risk.history.values.values(), strict=True):
        risk = sign * values[rows]
        rankings[name] = accuracy.rank(risk, outcomes)
        deciles[name] = accuracy.by_decile(
            accuracy.deciles(risk, outcomes.month), outcomes.defaults
        )
    first = next(iter(rankings.values()))
    table = pd.DataFrame(
        [ranking.measures() | ranking.against(first) for ranking in rankings.values()],
        pd.Index(list(results), name="name"),
    ).assign(
        defaulters=outcomes.defaulters,
        first_decile=[shares["share"].iloc[0] for shares in deciles.values()],
    )
    backwards = table.index[table["ar_high"] < 0]
    doubt = (
        f"scores that rank backwards: a {'higher' if sign > 0 else 'lower'} one is taken as riskier"
    )
    sample.tally.suspect(doubt, len(backwards), backwards)
    curves = {name: ranking.curve for name, ranking in rankings.items()}
    return Evaluation(score, question.horizon, sample, outcomes, table, deciles, curves)


def _side_by_side(results: Mapping[str, Given], score: str) -> History:
    """The first one's rows, with each one's score."""
    histories = (load_history(rows_of(given, f"'{n}'"), [score]) for n, given in results.items())
    first = next(histories)
    values = [first.values[score]]
    for other in histories:
        firm = pd.Index(other.rows.firms["firm_id"]).get_indexer(first.rows.firms["firm_id"])
        values.append(other.look_up(score, firm[first.firm], first.month))
        if np.isnan(values[-1]).all():
            raise InputError(f"{first.rows.label} and {other.rows.label} have no row in common.")
    names = (f"{score} in {name}" for name in results)
    return replace(first, values=dict(zip(names, values, strict=True)))
