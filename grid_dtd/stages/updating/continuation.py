"""A short update's part of `clean`: new prices go on from a ledger, as if all had been read."""

import numpy as np
import pandas as pd

from grid_dtd.ledger.ledger import Ledger
from grid_dtd.panel.cleaning.prices import CLASS_MEMORY_DAYS, clean_market
from grid_dtd.panel.keys import stable_order
from grid_dtd.panel.tally import Tally
from grid_dtd.stages.job import Job
from grid_dtd.text import is_among

_ROW_COLUMNS = ["firm", "day", "market_cap", "security", "shares"]


def known_ids(old: Ledger) -> pd.Index:
    return pd.Index(pd.concat([old.firms["firm_id"], old.unplaced["firm_id"]]))


def require_same_firms(job: Job, old: Ledger, kept: pd.Index) -> None:
    stay, join = (is_among(table["firm_id"], kept) for table in (old.firms, old.unplaced))
    job.require(stay.all() and not join.any(), "a firm gained or lost its economy")


def currencies(job: Job, old: Ledger, of_new_rows: "pd.Series[str]") -> "pd.Series[str]":
    is_known, was = old.firms["last_day"].notna(), old.firms["currency"]
    differs = is_known & of_new_rows.notna() & (of_new_rows != was)
    job.require(not differs.any(), "a firm's prices changed their currency")
    return of_new_rows.where(~is_known, was)


def after_last_day(old: Ledger, rows: pd.DataFrame) -> np.ndarray:
    last = old.firms["last_day"].to_numpy(np.float64)[rows["firm"].to_numpy()]
    return ~(rows["day"].to_numpy() <= last)


def clean_new_rows(
    job: Job, old: Ledger, rows: pd.DataFrame, firm_ids: pd.Index, tally: Tally
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows with the ledger's last ones, which show a class's lapse; and the new, cleaned."""
    job.require(after_last_day(old, rows).all(), "a new file has prices for past days")
    rows = pd.concat([old.last_rows, _with_classes(rows)], ignore_index=True)
    both, counted = Tally(), Tally()
    cleaned = clean_market(rows, firm_ids, both)
    clean_market(old.last_rows, firm_ids, counted)
    tally.add(both.less(counted))
    return rows, cleaned[after_last_day(old, cleaned)]


def appended(market: pd.DataFrame, new_days: pd.DataFrame) -> pd.DataFrame:
    both = pd.concat([market, new_days], ignore_index=True)
    return both.take(stable_order(both["firm"].to_numpy())).reset_index(drop=True)


def last_rows(rows: pd.DataFrame, last_day: np.ndarray) -> pd.DataFrame:
    first = (last_day - CLASS_MEMORY_DAYS).astype(np.int32)
    return _with_classes(rows[rows["day"].to_numpy() >= first[rows["firm"].to_numpy()]])


def _with_classes(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(security=rows.get("security", 0)).filter(_ROW_COLUMNS)
