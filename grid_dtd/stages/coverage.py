"""Stage `coverage`, which `check` runs in place of the fits: how much of the data is usable."""

import pandas as pd

from grid_dtd.panel.cleaning.screening import find_splits, flag_splits
from grid_dtd.panel.dates import month_of
from grid_dtd.panel.days import Status
from grid_dtd.stages.bucket import count_set_aside, load_bucket
from grid_dtd.stages.job import Job, Receipt, TaskTally


def coverage(job: Job, bucket: int, tally: TaskTally) -> Receipt:
    panel = load_bucket(job, bucket).panel
    count_set_aside(job, panel, tally)
    flag_splits(find_splits(panel.tables), panel.firms, tally)
    market = panel.market
    days = pd.DataFrame(
        {
            "economy": pd.Categorical(panel.firms["economy"])[market.firm],
            "year": 1970 + month_of(market.day) // 12,
            "firm": market.firm,
            "valid": market.status == Status.OK,
        }
    )
    counts = days.groupby(["economy", "year"], observed=True).agg(
        firms=("firm", "nunique"), market_rows=("firm", "size"), valid_days=("valid", "sum")
    )
    return {"coverage": counts.reset_index().to_dict("records")}
