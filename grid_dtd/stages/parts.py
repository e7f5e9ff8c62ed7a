"""A bucket's files of rows: the new rows are spliced into the earlier result's.

The open months have a file of their own, which is all that a short update rewrites.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self, TypedDict

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from grid_dtd.kernels.days import Ints
from grid_dtd.panel.dates import FIRST_DAY, Bools, as_dates
from grid_dtd.panel.keys import key
from grid_dtd.stages.job import Job
from grid_dtd.storage.place import Data, Place
from grid_dtd.store import schema
from grid_dtd.store.columns import days_of, firm_positions


class Part(TypedDict):
    name: str
    is_open: bool
    status_counts: dict[str, int]
    dates: list[str]  # the first and the last


@dataclass(frozen=True)
class Rows:
    """Sorted by firm and day."""

    firm: Ints
    day: Ints
    table: pa.Table

    @property
    def keyed(self) -> tuple[Ints, pa.Table]:
        return key(self.firm, self.day), self.table

    def take(self, order: Ints) -> Self:
        if order.size == self.firm.size and np.all(order[1:] > order[:-1]):
            return self
        return type(self)(self.firm[order], self.day[order], self.table.take(order))

    def where(self, chosen: Bools) -> Self:
        if chosen.all():
            return self
        # A column's filter copies whole runs of rows. A table's goes row by row.
        mask = pa.array(chosen)
        table = pa.table([column.filter(mask) for column in self.table], schema=self.table.schema)
        return type(self)(self.firm[chosen], self.day[chosen], table)

    def merged(self, other: Self) -> Self:
        firm, day = np.append(self.firm, other.firm), np.append(self.day, other.day)
        both = type(self)(firm, day, pa.concat_tables([self.table, other.table]))
        return both.take(np.argsort(key(firm, day), kind="stable"))


def read_rows(job: Job, parts: Sequence[Part], firms: pd.DataFrame, columns: pa.Schema) -> Rows:
    """The earlier result's rows of these firms, from the job's first day."""
    assert job.earlier is not None
    names = [part["name"] for part in parts if part["is_open"] or not job.is_short]
    table = pa.concat_tables(
        [columns.empty_table(), *job.earlier.folder.read_parts(names, columns)]
    )
    firm = firm_positions(table, pd.Index(firms["firm_id"])).astype(np.int64)
    day = days_of(table["date"])
    order = np.argsort(key(firm, day), kind="stable")
    return Rows(firm, day, table).take(order[np.count_nonzero(firm < 0) :])


def parts_that_stand(
    job: Job, parts: Sequence[Part], kept: Rows, new: Rows
) -> tuple[list[Part], int]:
    """The settled parts, if none of their rows was fitted again or lost; and the day after them."""
    earlier, settled = job.earlier, [part for part in parts if not part["is_open"]]
    if job.is_short:
        return settled, job.first_day
    assert earlier is not None
    stored = sum(sum(part["status_counts"].values()) for part in settled)
    is_alike = earlier.has_state and earlier.buckets == job.buckets
    end = earlier.first_open
    if is_alike and end <= job.first_open and np.sum(kept.day < end) == stored:
        return (settled, end) if np.all(new.day >= end) else ([], FIRST_DAY)
    return [], FIRST_DAY


def new_parts(
    job: Job, rows: Rows, firms: pd.DataFrame
) -> tuple[list[Part], dict[Place, Callable[[], Data]]]:
    """With what to write."""
    bucket = schema.bucket_of(firms["firm_id"], job.buckets).astype(np.int32)
    file = 2 * bucket[rows.firm] + (rows.day >= job.first_open)
    parts, contents = [], {}
    for number in np.flatnonzero(np.bincount(file)).tolist():
        own = rows.where(file == number)
        table, (first, last) = own.table, as_dates([own.day.min(), own.day.max()])
        name = schema.part_name(number // 2, first, job.result_id)
        counts = pc.value_counts(table["status"]).to_pylist()
        statuses = {entry["values"]: entry["counts"] for entry in counts}
        is_open, dates = bool(number % 2), [str(first), str(last)]
        parts.append(Part(name=name, is_open=is_open, status_counts=statuses, dates=dates))
        place = job.staged(f"{schema.ROWS}/{name}")
        contents[place] = partial(schema.parquet_bytes, table, job.result_id)
    return parts, dict(contents)
