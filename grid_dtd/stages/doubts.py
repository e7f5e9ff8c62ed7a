"""Rows that are `ok`, and yet should not be trusted as they stand."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from grid_dtd.estimators.measures import DOMINANT_JUMP, is_mostly_deltas
from grid_dtd.kernels.days import Floats, Ints
from grid_dtd.kernels.optimizer import MAX_SIGMA, MIN_SIGMA
from grid_dtd.ledger.ledger import Ledger
from grid_dtd.panel.cleaning.screening import find_splits, flag_splits, name_days
from grid_dtd.panel.days import Panel
from grid_dtd.panel.keys import key, split_key
from grid_dtd.panel.sector_delta import FEW_VOTERS
from grid_dtd.panel.tally import Tally
from grid_dtd.stages.job import Job, TaskTally
from grid_dtd.stages.parts import Rows
from grid_dtd.store.columns import days_of

_ABSURD = "rows whose σ is absurd: at a bound, 0.0001 or 10, or beyond"
_JUMP = (
    "rows in which one day's step makes most of σ, so that DTD is too low unless it was a real move"
)
_SKIP = "; for a merger or a share issue, set skip_jumps=0.02"
_NOT_SKIPPED = "; no statement or share count changed there, so look for a split or a bad price"
_DELTA = (
    "rows whose error comes mostly from δ, as {}; see dtd_se_total, and borrow a market's δ with "
    "--delta-from"
)


def _column(rows: Rows, name: str) -> Floats:
    return np.asarray(rows.table[name].to_numpy())


def doubt_rows(
    job: Job,
    rows: Rows,
    firms: pd.DataFrame,
    voters_of: "Callable[[Ints, Ints], pd.Series[float]]",
    tally: TaskTally,
) -> None:
    sigma = _column(rows, "sigma")
    loose = np.flatnonzero(is_mostly_deltas(_column(rows, "dtd_se"), _column(rows, "dtd_se_total")))
    voters = voters_of(rows.firm[loose], rows.day[loose]).to_numpy() if loose.size else loose
    doubts = {
        _ABSURD: np.flatnonzero((sigma <= MIN_SIGMA) | (sigma >= MAX_SIGMA)),
        _DELTA.format(f"fewer than {FEW_VOTERS} firms voted on it"): loose[
            (voters > 0) & (voters < FEW_VOTERS)
        ],
        _DELTA.format("no firm had voted yet"): loose[voters == 0],
    }
    ids = firms["firm_id"].to_numpy()
    for doubt, at in doubts.items():
        for into, chosen in tally.by_period(job, rows.day[at]):
            into.suspect(doubt, chosen, ids[np.unique(rows.firm[at[chosen]])])


def doubt_steps(job: Job, rows: Rows, panel: Panel, ledger: Ledger, tally: Tally) -> Ledger:
    """A step can dominate rows for a year, so the ledger keeps the settled steps, not a count."""
    dominated = np.flatnonzero(_column(rows, "jump_share") > DOMINANT_JUMP)
    day = days_of(rows.table["jump_date"].take(dominated))
    found = key(rows.firm[dominated], day)
    carried = np.repeat(key(ledger.jumps["firm"], ledger.jumps["day"]), ledger.jumps["rows"])
    steps = np.unique(np.append(carried, found))

    splits = find_splits(panel.tables)
    splits = splits[split_key(splits)[1] >= job.first_day]
    splits = np.union1d(key(ledger.splits["firm"], ledger.splits["day"]), splits)
    like_a_split = set(name_days(np.intersect1d(steps, splits), panel.firms))
    examples = [
        name + ", like an unadjusted split" * (name in like_a_split)
        for name in name_days(steps, panel.firms)
    ]
    doubt = _JUMP + (_SKIP if job.settings.skip_jumps is None else _NOT_SKIPPED)
    tally.suspect(doubt, carried.size + found.size, examples)
    flag_splits(np.setdiff1d(splits, steps), panel.firms, tally)

    settled = np.append(carried, found[rows.day[dominated] < job.first_open])
    steps, counts = np.unique(settled, return_counts=True)
    splits = splits[split_key(splits)[1] < job.first_open]
    return replace(ledger, jumps=_as_table(steps).assign(rows=counts), splits=_as_table(splits))


def _as_table(keys: Ints) -> pd.DataFrame:
    return pd.DataFrame(dict(zip(("firm", "day"), split_key(keys), strict=True)))
