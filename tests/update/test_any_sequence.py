"""Whatever a vendor does, in whatever order, an update equals a fresh run to the bit."""

import numpy as np
import pandas as pd
import pytest

from grid_dtd.stages.partitioning import Partitioning
from tests.support.vendor_feed import Feed, assert_equals_a_fresh_run, assert_tells_what_changed

EVENTS = {}


def event(function):
    """It changes the feed, and says whether all the prices must be sent again."""
    EVENTS[function.__name__] = function
    return function


def some_row(feed, rng, table, column, days):
    rows = feed.tables[table]
    recent = rows[column].between(feed.today - pd.Timedelta(days=days), feed.today)
    return rng.choice(rows.index[recent])


@event
def new_days(feed, rng):
    feed.today += pd.offsets.BDay(rng.integers(1, 4))


@event
def month_end(feed, rng):
    feed.today += pd.offsets.MonthEnd(rng.integers(1, 4))
    feed.today += pd.Timedelta(days=rng.choice([0, 3]))


@event
def restatement(feed, rng):
    row = some_row(feed, rng, "statements", "available_date", rng.choice([100, 900]))
    feed.tables["statements"].loc[row, ["total_assets", "total_liabilities"]] *= 1.05


@event
def late_statements(feed, rng):
    """Those that were held back arrive, and the coming ones are held back."""
    sheets = feed.tables["statements"]
    coming = sheets.index[sheets["available_date"] > feed.today]
    feed.late = set() if feed.late else set(coming[rng.random(coming.size) < 0.5])
    feed.today += pd.offsets.BDay(25)


@event
def late_rates(feed, _rng):
    feed.rate_delay = pd.Timedelta(days=0 if feed.rate_delay else 3)
    feed.today += pd.offsets.BDay(2)


@event
def new_firm(feed, rng):
    """With its whole history, or as a listing."""
    firm, market = feed.hidden.pop() if feed.hidden else "", feed.tables["market"]
    if rng.random() < 0.5:
        feed.tables["market"] = market[(market["firm_id"] != firm) | (market["date"] > feed.today)]
    feed.today += pd.offsets.BDay(3)


@event
def withdrawn_firm(feed, rng):
    feed.hidden.add(rng.choice(feed.tables["firms"]["firm_id"]))
    return True


@event
def corrected_price(feed, rng):
    row = some_row(feed, rng, "market", "date", rng.choice([20, 700]))
    feed.tables["market"].loc[row, "market_cap"] *= rng.choice([2.0, np.nan])
    return True


@event
def new_sector(feed, rng):
    feed.tables["firms"].loc[rng.integers(24), "financial"] ^= True


OPTIONS = [
    {},
    {"skip_jumps": 0.02, "delta_group": "parity", "min_voters": 6},
    {"method": "mle", "calendar": "weekdays", "window_days": 500},
    {"delta": 0.4, "max_repeats": 3},
]
LIKELY = ["new_days", "month_end"] * 2 + list(EVENTS)


@pytest.mark.parametrize("frequency", ["monthly", "daily"])
@pytest.mark.parametrize("seed", range(len(OPTIONS)))
def test_each_update_equals_a_fresh_run(run, tmp_path, frequency, seed):
    rng = np.random.default_rng([seed, len(frequency)])
    feed = Feed(
        tmp_path, pd.Timestamp("2023-10-01") + pd.Timedelta(days=rng.integers(90)), seed=seed
    )
    feed.hidden = {"000003", "000011"}
    options = {"frequency": frequency, **OPTIONS[seed % len(OPTIONS)]}
    cut_up = Partitioning(bucket_rows=rng.choice([40_000, 500_000]).item())
    result = run(feed.deliver(), update=tmp_path / "out", partitioning=cut_up, **options)
    for _ in range(6):
        before, earlier = result.dtd(), result.summary["result_id"]
        resend = [EVENTS[name](feed, rng) for name in rng.choice(LIKELY, rng.integers(1, 3))]
        result = run(
            feed.deliver(any(resend)), update=tmp_path / "out", partitioning=cut_up, **options
        )
        assert_equals_a_fresh_run(result, run(feed.folder, **options))
        if result.summary["result_id"] != earlier:
            assert_tells_what_changed(before, result)
