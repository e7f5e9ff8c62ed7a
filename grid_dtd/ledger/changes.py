"""The first day on which each firm's rows may differ from the stored ones, by cause.

No row looks ahead, so those before that day stand.
"""

import numpy as np
import pandas as pd

from grid_dtd.kernels.days import Ints
from grid_dtd.ledger.digests import salted
from grid_dtd.ledger.ledger import Ledger
from grid_dtd.panel.dates import FIRST_DAY, month_start
from grid_dtd.panel.keys import NEVER, first_of_each
from grid_dtd.panel.sector_delta import CELL, KEYS, VALUES

# A table of changes has a row for each firm, and a column for some of these.
POOL = "the firm's economy, sector or group changed"
STATEMENTS = "a statement was added, restated or withdrawn"
PRICES = "past prices were added, corrected or withdrawn"
RATES = "the rate changed"
CALENDAR = "the economy's trading days changed"
NEW_DAYS = "their month has more days"
DELTA = "δ moved, with other firms' votes"
UNKNOWN = "an earlier input, or the version of grid_dtd, differs"


def everything(firms: int) -> pd.DataFrame:
    return pd.DataFrame({UNKNOWN: np.full(firms, FIRST_DAY)})


def earliest(changes: pd.DataFrame) -> Ints:
    return changes.to_numpy(np.int64).min(axis=1, initial=NEVER)


def of_firms(
    old: Ledger, new: Ledger, new_days: pd.DataFrame, expected_months: pd.DataFrame
) -> pd.DataFrame:
    """`new_days` are the market rows after each firm's last.

    `expected_months` would be the new ledger's, if those rows were all that is new.
    """
    count, was = len(new.firms), old.firms
    is_moved = was["economy"].notna() & (was[CELL] != new.firms[CELL]).any(axis=1)
    month = _first_unmatched(expected_months, new.months, "month", count)
    changes = {
        POOL: np.where(is_moved, FIRST_DAY, NEVER),
        STATEMENTS: _first_unmatched(old.statements, new.statements, "effective", count),
        PRICES: np.where(month == NEVER, NEVER, month_start(month)),
        NEW_DAYS: first_of_each(new_days["firm"], new_days["day"], count),
    }
    # What is dated before a firm's first row, old or new, takes effect there.
    firsts = (first_of_each(m["firm"], m["month"], count) for m in (old.months, new.months))
    first = month_start(np.minimum(*firsts)).clip(max=NEVER)
    return pd.DataFrame({cause: np.maximum(day, first) for cause, day in changes.items()})


def _first_unmatched(old: pd.DataFrame, new: pd.DataFrame, time: str, firms: int) -> Ints:
    """Each firm's first time whose `digest` is in only one of two tables."""
    tables = old, new
    marks = [salted(t["digest"].to_numpy(), t["firm"].to_numpy()) for t in tables]
    if np.array_equal(marks[0], marks[1]):
        return np.full(firms, NEVER)
    lone = pd.concat(
        table[~pd.Index(own).isin(other)]
        for table, own, other in zip(tables, marks, reversed(marks), strict=True)
    )
    return first_of_each(lone["firm"], lone[time], firms)


def of_economies(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """From two calendars."""
    both = new.merge(old, "outer", on=["economy", "day"], suffixes=("", "_was"))
    last = both["day"].where(both["ordinal_was"].notna()).groupby(both["economy"]).transform("max")
    is_new = ~(both["day"] <= last)
    is_in_both = both["ordinal"].notna() & both["ordinal_was"].notna()
    causes = {
        CALENDAR: ~is_new & _differs(both, "ordinal"),
        RATES: is_in_both & _differs(both, "rate"),
        NEW_DAYS: is_new,
    }
    days = pd.DataFrame({cause: both["day"].where(rows, NEVER) for cause, rows in causes.items()})
    return days.groupby(both["economy"]).min().reset_index()


def of_cells(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """From two tables of δ: the first `month` in which a cell's differs, if any does."""
    both = new.merge(old, "left", on=KEYS, suffixes=("", "_was"))
    moved = both[np.any([_differs(both, name) for name in VALUES], axis=0)]
    return moved.groupby(CELL, as_index=False)["month"].min()


def _differs(both: pd.DataFrame, name: str) -> "pd.Series[bool]":
    now, was = both[name], both[f"{name}_was"]
    return (now != was) & ~(now.isna() & was.isna())
