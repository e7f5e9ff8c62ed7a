"""Balance sheets that come a row a day, and whose date may be a release or a period's end."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd

from grid_dtd.kernels.days import Ints
from grid_dtd.panel.dates import FIRST_DAY, LAST_DAY, Bools, month_end, month_of
from grid_dtd.panel.keys import key, run_origin, run_starts
from grid_dtd.panel.ratios import ITEMS
from grid_dtd.panel.tally import Tally

_DAYS_BEFORE, _DAYS_AFTER = 4, 10  # the longest closures around a quarter's end: Easter, 1 October
_WEEK = 7


class Dating(IntEnum):
    """What a statement's date is. For the last four, `period_end` holds the row's own date."""

    OWN = 0  # its period's end
    REPEATED = 1  # the same, on every day of a flat table
    RELEASE = 2  # the day from which it is in effect, as the user says
    PRESUMED_RELEASE = 3
    BY_EVIDENCE = 4  # whichever most of the changes suggest
    PERIOD_END = 5  # it changes as a period ends, and so is not yet known


@dataclass(frozen=True)
class _Days:
    """Rows of balance sheets, sorted by firm and date."""

    rows: pd.DataFrame
    firm: Ints
    day: Ints
    before: Ints  # the date of the firm's previous row
    after: Ints
    is_new: Bools  # it differs from the firm's previous row

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "_Days":
        rows = rows.take(np.argsort(key(rows["firm"], rows["period_end"]), kind="stable"))
        firm, day = (rows[name].to_numpy(np.int64) for name in ("firm", "period_end"))
        figures = rows.select_dtypes("float").drop(
            columns=["available_date", *ITEMS], errors="ignore"
        )
        first = run_starts(firm)
        before = np.where(first, FIRST_DAY, np.roll(day, 1))
        after = np.where(np.roll(first, -1), LAST_DAY, np.roll(day, -1))
        is_new = run_starts(firm, *(figures[name].to_numpy() for name in figures))
        return cls(rows, firm, day, before, after, is_new)

    @property
    def is_change(self) -> Bools:
        """A firm's first row dates its balance sheet only if the next days do not repeat it."""
        return self.is_new & ((self.before > FIRST_DAY) | (self.after - self.day > _WEEK))

    def period_ends(self, months: int) -> tuple[Ints, Bools]:
        """The end of the period that each row closes or follows, and whether it is right at it."""
        first_month = month_of(self.day) // months * months
        last, coming = month_end(first_month - 1), month_end(first_month + months - 1)
        closes = (coming - self.day <= _DAYS_BEFORE) & (self.after > coming)
        opens = (self.day - last <= _DAYS_AFTER) & (self.before <= last)
        return np.where(closes, coming, last), closes | opens


def count_changes(rows: pd.DataFrame) -> tuple[int, int]:
    """Among the rows that evidence must date: the changes on a quarter's end, and all changes."""
    if "dating" not in rows or not (rows["dating"] == Dating.BY_EVIDENCE).any():
        return 0, 0
    days = _Days.of(rows[rows["dating"] == Dating.BY_EVIDENCE])
    return int(np.sum(days.is_change & days.period_ends(3)[1])), int(days.is_change.sum())


def weigh_dating(buckets: Sequence[Mapping[str, Any]], tally: Tally) -> Dating:
    """What the dates of a flat table are, from where its balance sheets change."""
    at_ends, changes = (
        sum(bucket[n] for bucket in buckets) for n in ("at_quarter_ends", "changes")
    )
    seen = f"In the flat table, {at_ends:,} of {changes:,} balance sheets begin at a quarter's end"
    if 2 * at_ends > changes:
        tally.note(
            f"{seen}. So they are taken as dated at their period's end, and the lag applies. "
            "If those are the days of release, use --set statements.dated=release."
        )
        return Dating.PERIOD_END
    tally.note(
        f"{seen}. So each is taken as in effect from its date. If those are the ends of fiscal "
        "periods, use --set statements.dated=period_end."
    )
    return Dating.PRESUMED_RELEASE


def date_sheets(
    rows: pd.DataFrame, evidence: Dating, firm_ids: pd.Index, tally: Tally
) -> pd.DataFrame:
    """Statements with their period and release, and with `first_seen` where they repeat daily.

    `evidence` is what the rows that are dated BY_EVIDENCE turned out to be.
    """
    if "dating" not in rows:
        return rows
    parts, datings = [], rows["dating"].unique()
    for dating in datings:
        group = rows if len(datings) == 1 else rows[rows["dating"] == dating]
        if dating in (Dating.OWN, Dating.REPEATED):
            parts.append(group.drop_duplicates() if dating == Dating.REPEATED else group)
            continue
        days = _Days.of(group)
        if Dating.PERIOD_END in (dating, evidence if dating == Dating.BY_EVIDENCE else None):
            parts.append(_as_periods(days))
            continue
        if (
            dating != Dating.RELEASE
        ):  # where a vendor is known to, a fiscal quarter may end any month
            _doubt(days, 1 if dating == Dating.BY_EVIDENCE else 3, firm_ids, tally)
        parts.append(days.rows.assign(first_seen=days.day[run_origin(days.is_new)].astype(float)))
    return pd.concat(parts or [rows], ignore_index=True)


def _as_periods(days: _Days) -> pd.DataFrame:
    ends, at_end = days.period_ends(3)
    period_end = np.where(at_end | ~days.is_change, ends, days.day)
    periods = days.rows.assign(
        period_end=period_end, available_date=np.nan, row_date=days.day.astype(float)
    )
    return periods[days.is_new]


def _doubt(days: _Days, months: int, firm_ids: pd.Index, tally: Tally) -> None:
    at_end = pd.Series(days.period_ends(months)[1][days.is_change])
    shares = at_end.groupby(days.firm[days.is_change]).mean()
    firms = firm_ids[shares.index[shares > 0.5]]
    doubt = (
        "firms whose daily balance sheets change as a period ends, before they could be known, "
        "which looks ahead; set statements.dated=period_end, or release if that is right"
    )
    tally.suspect(doubt, len(firms), firms)


def without_statement_rows(market: pd.DataFrame, statements: pd.DataFrame) -> pd.DataFrame:
    """A flat table's row for a period's end, if it has no price, is no trading day."""
    if "row_date" not in statements:
        return market
    dated = statements[statements["row_date"].notna()]
    is_theirs = np.isin(key(market["firm"], market["day"]), key(dated["firm"], dated["row_date"]))
    return market[~(is_theirs & market.filter(["market_cap", "price"]).isna().all(axis=1))]
