"""Rows that are `ok`, and yet should not be trusted as they stand."""

import numpy as np
import pandas as pd

from grid_dtd.estimators.measures import DOMINANT_JUMP, is_mostly_deltas
from grid_dtd.kernels.days import Floats, Ints
from grid_dtd.kernels.optimizer import MAX_SIGMA, MIN_SIGMA
from grid_dtd.panel.dates import Bools
from grid_dtd.panel.days import Panel
from grid_dtd.panel.keys import key
from grid_dtd.panel.screening import find_splits, flag_splits, name_days
from grid_dtd.panel.sector_delta import FEW_VOTERS
from grid_dtd.panel.tally import Tally
from grid_dtd.settings import Settings

_JUMP = (
    "rows in which one day's step makes most of σ, so that DTD is too low unless it was a real move"
)
_SKIP = "; for a merger or a share issue, set skip_jumps=0.02"
_NOT_SKIPPED = "; no statement or share count changed there, so look for a split or a bad price"
_DELTA = (
    "rows whose error comes mostly from δ, as {}; see dtd_se_total, and borrow a market's δ with "
    "--delta-from"
)


def doubt_rows(
    rows: dict[str, Floats], firm: Ints, panel: Panel, settings: Settings, tally: Tally
) -> None:
    def suspect(doubt: str, chosen: Bools) -> None:
        tally.suspect(doubt, chosen, panel.firms["firm_id"].take(pd.unique(firm[chosen])))

    is_absurd = (rows["sigma"] <= MIN_SIGMA) | (rows["sigma"] >= MAX_SIGMA)
    suspect("rows whose σ is absurd: at a bound, 0.0001 or 10, or beyond", is_absurd)

    is_deltas = is_mostly_deltas(rows["dtd_se"], rows["dtd_se_total"])
    is_few = is_deltas & (rows["voters"] < FEW_VOTERS)
    suspect(
        _DELTA.format(f"fewer than {FEW_VOTERS} firms voted on it"), is_few & (rows["voters"] > 0)
    )
    suspect(_DELTA.format("no firm had voted yet"), is_few & (rows["voters"] == 0))

    dominated = rows["jump_share"] > DOMINANT_JUMP
    steps = np.unique(key(firm[dominated], rows["jump_date"][dominated].view(np.int64)))
    splits = find_splits(panel.tables)
    like_a_split = set(name_days(np.intersect1d(steps, splits), panel.firms))
    examples = [
        day + ", like an unadjusted split" * (day in like_a_split)
        for day in name_days(steps, panel.firms)
    ]
    tally.suspect(
        _JUMP + (_SKIP if settings.skip_jumps is None else _NOT_SKIPPED), dominated, examples
    )
    flag_splits(np.setdiff1d(splits, steps), panel.firms, tally)
