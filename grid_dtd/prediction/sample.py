"""A history with its events, as both `evaluate` and `calibrate` begin with it."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from grid_dtd.errors import InputError
from grid_dtd.inputs.config import Section
from grid_dtd.inputs.formats.frames import Inputs
from grid_dtd.inputs.tables.events import read_events
from grid_dtd.panel.dates import month_of
from grid_dtd.panel.tally import Tally
from grid_dtd.prediction.history import History
from grid_dtd.prediction.risk_set import RiskSet, risk_set
from grid_dtd.prediction.statistics.intensity import LEAST_EVENTS
from grid_dtd.store.periods import period

_LONGEST_HORIZON = 120
_LEAST_TURNOVER = 0.01  # of firms, a year. In real markets it is above 0.05


@dataclass(frozen=True)
class Question:
    """What the user brings besides the rows."""

    events: Inputs
    until: int
    horizon: int
    broad: bool
    sections: Sequence[Section]


@dataclass(frozen=True)
class Sample:
    events: pd.DataFrame
    at_risk: RiskSet
    tally: Tally


def ask(
    events: Inputs, until: Any, horizon: int, broad: bool, sections: Sequence[Section]
) -> Question:
    return Question(events, as_month("until", until), checked_horizon(horizon), broad, sections)


def as_month(name: str, value: Any) -> int:
    return int(period(name, value).asfreq("M", "end").ordinal)


def month_name(month: int) -> str:
    return str(np.datetime64(int(month), "M"))


def checked_horizon(horizon: Any, longest: int = _LONGEST_HORIZON) -> int:
    if not (isinstance(horizon, numbers.Integral) and 1 <= int(horizon) <= longest):
        raise InputError(f"`horizon` is {horizon!r}, but must be from 1 to {longest} months.")
    return int(horizon)


def take_sample(history: History, question: Question) -> Sample:
    tally, ids = Tally(), pd.Index(history.rows.firms["firm_id"])
    if history.is_daily:
        tally.note("The rows are daily, so each firm's last estimate of a month is used.")
    events = read_events(
        question.events, question.sections, question.broad, ids, _securities(history), tally
    )
    at_risk = risk_set(history, events, question.until, tally)
    if not at_risk.rows.size:
        raise InputError(
            f"{history.rows.label} has no row at risk before {month_name(question.until)}. "
            f"Set aside: {tally.most_set_aside(4) or 'none'}."
        )
    _doubt_the_list(at_risk, events, tally)
    return Sample(events, at_risk, tally)


def _securities(history: History) -> dict[int, str]:
    """One that has passed from firm to firm is the firm's that has the latest row."""
    firms = history.rows.firms.assign(last=pd.Series(history.month).groupby(history.firm).max())
    listed = firms.dropna(subset="securities").sort_values("last")[["firm_id", "securities"]]
    return {int(number): firm for firm, numbers in listed.to_numpy() for number in numbers.split()}


def _doubt_the_list(at_risk: RiskSet, events: pd.DataFrame, tally: Tally) -> None:
    history, until = at_risk.history, at_risk.until
    leavers = np.sum(at_risk.end[np.unique(history.firm[at_risk.rows])] <= until)
    doubt = (
        "firms that ever leave, which is under 1% a year: a list of today's firms omits those "
        "that failed"
    )
    if leavers < _LEAST_TURNOVER * at_risk.rows.size / 12:
        tally.suspicious[doubt] = int(leavers)
    months = month_of(events["day"][events["is_default"]].to_numpy())
    months = months[months <= until]
    if months.size < LEAST_EVENTS:
        return
    first_row = history.month[at_risk.rows].min()
    last = min(until, history.month.max())
    usual = months.size / (np.ptp(months) + 1)
    for gap, where in (
        (months.min() - first_row, "before the first"),
        (last - months.max(), "after the last"),
    ):
        if gap > 12 and gap * usual > 2 * LEAST_EVENTS:
            tally.suspect(f"months {where} default, which the list may not cover", gap)
