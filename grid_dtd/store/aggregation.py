"""DTD across firms, by date and group, in memory that does not grow with the history."""

import contextlib
import math
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from grid_dtd.errors import InputError
from grid_dtd.panel.dates import as_dates
from grid_dtd.store import schema
from grid_dtd.store.columns import days_of, firm_positions

PERCENTILES = {f"dtd_p{rank}": rank / 100 for rank in (10, 25, 50, 75, 90)}
WEIGHTS = {"dtd_by_market_cap": "market_cap", "dtd_by_default_point": "default_point"}
COLUMNS = ["firm_id", "date", "dtd", *WEIGHTS.values()]  # that are needed of the rows

_ROW = np.dtype([("day", "i4"), ("group", "i4"), *((name, "f8") for name in COLUMNS[2:])])
_ROWS_IN_MEMORY = 4_000_000


def groupings(by: str | Iterable[str] | None) -> list[str]:
    """Every aggregate is by date, so that name alone gives the whole market's."""
    names = [by] if isinstance(by, str) else [] if by is None else list(by)
    for name in names:
        if name not in ("date", *schema.TRAITS):
            raise InputError(f"Cannot aggregate by {name!r}. Use economy, sector, group or date.")
    return [name for name in dict.fromkeys(names) if name != "date"]


def mixed_economies(firms: pd.DataFrame, by: Sequence[str]) -> list[str]:
    """A remark, if any group's weights may be in several currencies."""
    groups = [firms[name] for name in by] or np.zeros(len(firms))
    if firms.groupby(groups, dropna=False)["economy"].nunique().max() < 2:
        return []
    return ["A group spans economies: its weighted means mean little if their currencies differ."]


def aggregate(
    tables: Iterable[pa.Table], firms: pd.DataFrame, by: Sequence[str], most_rows: int
) -> pd.DataFrame:
    """Over the rows that have a DTD, which are the `ok` ones."""
    ids, grouped = pd.Index(firms["firm_id"]), firms.assign(_all=0)
    group = grouped.groupby(["_all", *by], dropna=False).ngroup().to_numpy(np.int32)
    labels = firms[list(by)].set_index(group).groupby(level=0).first()

    def rows_of(table: pa.Table) -> np.ndarray:
        table = table.filter(table["dtd"].is_valid())
        rows = np.empty(len(table), _ROW)
        rows["group"], rows["day"] = group[firm_positions(table, ids)], days_of(table["date"])
        for name in COLUMNS[2:]:
            rows[name] = table[name].to_numpy()
        return rows

    shares = _by_date(map(rows_of, tables), math.ceil(most_rows / _ROWS_IN_MEMORY))
    found = pd.concat(map(_statistics, shares)).sort_index().reset_index()
    named = labels.take(found.pop("group")).reset_index(drop=True)
    dates = as_dates(found.pop("day")).astype("M8[us]")
    return pd.concat([pd.DataFrame({"date": dates}), named, found], axis=1)


def _by_date(chunks: Iterator[np.ndarray], shares: int) -> Iterator[np.ndarray]:
    """A percentile needs all of a date's rows at once, so many are first dealt into files."""
    if shares <= 1:
        yield np.concatenate([np.empty(0, _ROW), *chunks])
        return
    with tempfile.TemporaryDirectory(prefix="grid-dtd-") as folder:
        paths = [Path(folder, str(share)) for share in range(shares)]
        with contextlib.ExitStack() as stack:
            files = [stack.enter_context(path.open("wb")) for path in paths]
            for rows in chunks:
                share = (pd.util.hash_array(rows["day"]) % np.uint64(shares)).astype(np.uint16)
                order, stops = np.argsort(share, kind="stable"), np.bincount(share).cumsum()
                for file, part in zip(files, np.split(rows[order], stops[:-1]), strict=False):
                    file.write(part.tobytes())
        for path in paths:
            yield np.fromfile(path, _ROW)


def _statistics(rows: np.ndarray) -> pd.DataFrame:
    """In DTD's order, so that the sums too owe nothing to how the result is stored."""
    rows = rows[np.argsort(rows["dtd"])]
    cell, cells = pd.factorize((rows["day"].astype(np.int64) << 32) + rows["group"], sort=True)
    rows = rows[np.argsort(cell.astype(np.min_scalar_type(cells.size)), kind="stable")]
    dtd, count = rows["dtd"], np.bincount(cell, minlength=cells.size)
    first = count.cumsum() - count
    found = {"day": rows["day"][first], "group": rows["group"][first], "count": count}
    for name, share in PERCENTILES.items():
        part, whole = np.modf(share * (count - 1))
        below = first + whole.astype(np.int64)
        found[name] = dtd[below] + part * (dtd[below + (part > 0)] - dtd[below])
    for name, weight in WEIGHTS.items():
        found[name] = np.add.reduceat(dtd * rows[weight], first) / np.add.reduceat(
            rows[weight], first
        )
    return pd.DataFrame(found).set_index(["day", "group"])
