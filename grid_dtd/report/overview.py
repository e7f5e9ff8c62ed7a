"""What the report says of all firms, from one pass over a few columns of the result."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from grid_dtd.panel.dates import month_of
from grid_dtd.store.result import Firms, Result, scan

QUANTILES = (0.1, 0.25, 0.5, 0.75, 0.9)
RECENT_MONTHS = 3

_COLUMNS = ["firm_id", "date", "economy", "sector", "status", "dtd", "market_cap"]
_COLUMNS += ["jump_share", "jump_date"]
_BATCH_ROWS = 400_000
_CELL = ["economy", "sector", "month"]


@dataclass(frozen=True)
class Overview:
    cells: pd.DataFrame  # by economy, sector and month: quantiles of DTD, and firms by status
    firms: pd.DataFrame  # by firm_id: its number of rows, and its last estimate


def months_of(dates: "pd.Series[pd.Timestamp]") -> np.ndarray:
    return month_of(dates.to_numpy("M8[D]").view(np.int64))


def month_ends(
    result: Result, firms: Firms = None, columns: list[str] | None = None
) -> Iterator[pd.DataFrame]:
    """One row for each firm and month: of daily rows, the last with a DTD, or else the last."""
    for table in _in_batches(scan(result, firms, columns=columns)):
        rows = table.to_pandas()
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
    groups: dict[tuple[str, str], list[pd.DataFrame]] = {}
    firms = []
    for rows in month_ends(result, columns=_COLUMNS):
        firms.append(_last_estimates(rows))
        for group, part in rows.groupby(_CELL[:2]):
            compact = part[["month", "dtd", "status"]].astype(
                {"month": "int16", "status": "category"}
            )
            groups.setdefault(group, []).append(compact)
    cells = pd.concat(
        {group: _by_month(parts) for group, parts in sorted(groups.items())}, names=_CELL
    )
    every = pd.concat(firms)
    every["is_current"] = every["month"] == every.groupby("economy")["month"].transform("max")
    return Overview(cells, every.sort_index())


def _last_estimates(rows: pd.DataFrame) -> pd.DataFrame:
    estimated = rows.dropna(subset="dtd").set_index(["firm_id", "month"], drop=False)
    last = estimated.drop_duplicates("firm_id", keep="last").reset_index(drop=True)
    earlier = estimated["dtd"].reindex(
        pd.MultiIndex.from_arrays([last["firm_id"], last["month"] - RECENT_MONTHS])
    )
    last = last.assign(change=last["dtd"] - earlier.to_numpy()).set_index("firm_id")
    return rows.groupby("firm_id").size().to_frame("rows").join(last)


def _by_month(parts: list[pd.DataFrame]) -> pd.DataFrame:
    rows = pd.concat(parts, ignore_index=True)
    statuses = rows.groupby(["month", "status"], observed=True).size().unstack(fill_value=0)
    statuses.columns = statuses.columns.astype(object)
    return statuses.join(rows.groupby("month")["dtd"].quantile(np.array(QUANTILES)).unstack())
