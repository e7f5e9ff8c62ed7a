"""The end of `clean`: a bucket's new ledger, and how it differs from the earlier one."""

import numpy as np
import pandas as pd

from grid_dtd.kernels.days import Floats, Ints
from grid_dtd.ledger import changes, digests, months
from grid_dtd.ledger.ledger import Ledger
from grid_dtd.panel.cleaning import screening
from grid_dtd.panel.dates import FIRST_DAY
from grid_dtd.panel.days import Tables
from grid_dtd.panel.keys import first_of_each, key, latest, run_starts, take
from grid_dtd.stages.job import Job
from grid_dtd.stages.updating import continuation

_NO_SPLITS = pd.DataFrame({"firm": np.empty(0, np.int32), "day": np.empty(0, np.int64)})


def new_ledger(
    job: Job,
    old: Ledger | None,
    tables: Tables,
    raw_market: pd.DataFrame,
    facts: pd.DataFrame,
    unplaced: pd.Index,
) -> tuple[Ledger, pd.DataFrame]:
    """With the table of changes. Later stages fill in the estimates, and cut the market short."""
    market, carried = tables.market, old if job.is_short else None
    new_days = market if old is None else market[continuation.after_last_day(old, market)]
    expected = digests.by_month(new_days)
    expected = expected if old is None else months.added(old.months, expected)
    by_month = expected if job.is_short or old is None else digests.by_month(market)
    last_day = _last_days(tables, carried)
    ledger = Ledger(
        firms=tables.firms.assign(last_day=last_day),
        months=months.with_estimates(by_month, old and old.months),
        statements=tables.statements[["firm", "effective"]].assign(
            digest=digests.of_statements(tables.statements),
            market_cap=_near_caps(job, tables, carried),
        ),
        market=market,
        last_rows=continuation.last_rows(raw_market, last_day),
        splits=carried.splits if carried else _NO_SPLITS,
        jumps=carried.jumps if carried else _NO_SPLITS.assign(rows=0),
        facts=facts,
        unplaced=pd.DataFrame({"firm_id": unplaced}),
    )
    if old is not None:
        found = changes.of_firms(old, ledger, new_days, expected)
    elif job.earlier and job.earlier.has_state:  # the bucket was empty
        first = first_of_each(market["firm"], market["day"], len(tables.firms))
        found = pd.DataFrame({changes.NEW_DAYS: first})
    else:
        found = changes.everything(len(tables.firms))
    require_recent(job, found)
    return ledger, found


def require_recent(job: Job, found: pd.DataFrame) -> None:
    for cause in reversed(found.columns):  # a new firm's prices, before its statements
        first = found[cause]
        reason = "a firm has new prices of long ago" if cause == changes.NEW_DAYS else cause
        job.require((first >= job.first_day).all(), f"in a settled month, {reason}")


def _last_days(tables: Tables, carried: Ledger | None) -> Ints:
    firm, day = (tables.market[name].to_numpy() for name in ("firm", "day"))
    last = np.full(len(tables.firms), FIRST_DAY)
    if carried is not None:
        last[:] = carried.firms["last_day"].fillna(FIRST_DAY)
    ends = np.flatnonzero(np.roll(run_starts(firm), -1))
    last[firm[ends]] = np.maximum(day[ends], last[firm[ends]])
    return last


def _near_caps(job: Job, tables: Tables, carried: Ledger | None) -> Floats:
    caps, sheets = screening.near_caps(tables), tables.statements
    if carried is None:
        return caps
    old = carried.statements
    keys = key(old["firm"], old["effective"])
    order = np.argsort(keys, kind="stable")
    found = latest(keys[order], key(sheets["firm"], sheets["effective"]), max_age=0)
    known = take(old["market_cap"].to_numpy()[order], found)
    return np.where((sheets["effective"] < job.first_day) & ~np.isnan(known), known, caps)
