"""What the report says of all firms, from one pass over a few columns of the result."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from grid_dtd.panel.dates import as_dates, month_end, month_of
from grid_dtd.store import aggregation
from grid_dtd.store.columns import days_of
from grid_dtd.store.reader import Firms
from grid_dtd.store.result import Result, reader_of

RECENT_MONTHS = 3

_COLUMNS = [*aggregation.COLUMNS, "economy", "sector", "status", "jump_share", "jump_date"]
_BATCH_ROWS = 400_000
_CELL = ["economy", "sector", "month"]
_LONGEST_CLOSURE = pd.Timedelta(days=10)


@dataclass(frozen=True)
class Overview:
    cells: pd.DataFrame  # by economy, sector and month: percentiles of DTD, and firms by status
    firms: pd.DataFrame  # by firm_id: its number of rows, and its last estimate


def months_of(dates: "pd.Series[pd.Timestamp]") -> np.ndarray:
    return month_of(days_of(dates))


def month_ends(
    result: Result,
    firms: Firms = None,
    columns: list[str] | None = None,
    extend: Callable[[pa.Table], pa.Table] | None = None,
) -> Iterator[pd.DataFrame]:
    """One row for each firm and month: of daily rows, the last with a DTD, or else the last."""
    for table in _in_batches(reader_of(result).scan(firms, columns=columns)):
        rows = (extend(table) if extend else table).to_pandas()
        rows["month"] = months_of(rows["date"])
        if result.summary["settings"]["frequency"] == "daily":
            best_last = rows.iloc[np.argsort(rows["dtd"].notna().to_numpy(), kind="stable")]
            rows = best_last.drop_duplicates(["firm_id", "month"], keep="last").sort_index()
        yield rows


def _in_batches(tables: Iterator[pa.Table]) -> Iterator[pa.Table]:
    """On one small table after another, pandas's overhead would be most of the time."""
    batch: list[pa.Table] = []
    for table in filter(len, tables):
        if sum(map(len, batch)) > _BATCH_ROWS:
            yield pa.concat_tables(batch)
            batch = []
        batch.append(table)
    yield pa.concat_tables(batch)


def survey(result: Result) -> Overview:
    reader, firms, counts = reader_of(result), [], []

    def months() -> Iterator[pa.Table]:
        for rows in month_ends(result, columns=_COLUMNS):
            firms.append(_last_estimates(rows))
            counts.append(rows.groupby([*_CELL, "status"]).size())
            rows = rows.assign(date=as_dates(month_end(rows["month"])))
            yield pa.Table.from_pandas(rows[aggregation.COLUMNS], preserve_index=False)

    is_daily = result.summary["settings"]["frequency"] == "daily"
    most_rows = result.summary["rows"] // (15 if is_daily else 1)
    spread = aggregation.aggregate(months(), reader.firms(), _CELL[:2], most_rows)
    spread = spread.assign(month=months_of(spread["date"])).set_index(_CELL)
    statuses = pd.concat(counts).groupby([*_CELL, "status"]).sum().unstack(fill_value=0)
    statuses.columns = statuses.columns.astype(object)
    every = pd.concat(firms)
    every["is_current"] = every["month"] == every.groupby("economy")["month"].transform("max")
    return Overview(statuses.join(spread[list(aggregation.PERCENTILES)]), every.sort_index())


def latest_falls(result: Result) -> pd.DataFrame:
    """Of a daily result: each firm's change on its economy's last day, where that is recent."""
    start = pd.Timestamp(result.summary["last_date"]) - 2 * _LONGEST_CLOSURE
    rows = pa.concat_tables(reader_of(result).scan(start=start, columns=_COLUMNS)).to_pandas()
    rows = rows.dropna(subset="dtd")
    rows["change"] = rows.groupby("firm_id")["dtd"].diff()
    is_latest = rows["date"] == rows.groupby("economy")["date"].transform("max")
    falls: pd.DataFrame = rows[is_latest & (rows["change"] < 0)].set_index("firm_id")
    return falls


def _last_estimates(rows: pd.DataFrame) -> pd.DataFrame:
    estimated = rows.dropna(subset="dtd").set_index(["firm_id", "month"], drop=False)
    last = estimated.drop_duplicates("firm_id", keep="last").reset_index(drop=True)
    earlier = estimated["dtd"].reindex(
        pd.MultiIndex.from_arrays([last["firm_id"], last["month"] - RECENT_MONTHS])
    )
    last = last.assign(change=last["dtd"] - earlier.to_numpy()).set_index("firm_id")
    return rows.groupby("firm_id").size().to_frame("rows").join(last)
