"""What the top of each column holds."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from grid_dtd.inputs.cells import dates, numbers, texts
from grid_dtd.inputs.drafting.words import field_of
from grid_dtd.inputs.fields import DATES, KINDS, Kind
from grid_dtd.inputs.formats.source import Source
from grid_dtd.kernels.days import Floats

_MOST_ROWS, _MOST_COLUMNS = 3000, 300
_MOSTLY = 0.7  # a short table may have rows of labels and notes


@dataclass(frozen=True, eq=False)
class Column:
    heading: str
    kind: Kind  # a date, a number or a text
    cells: list[str]
    values: Floats  # numbers, or day numbers

    @property
    def size(self) -> float:
        return float(np.median(np.abs(self.values))) if self.values.size else np.nan

    @property
    def changes_daily(self) -> bool:
        return self.values.size > 20 and bool(np.mean(np.diff(self.values) != 0) > 0.5)

    @property
    def distinct(self) -> int:
        return len(set(self.cells))


def describe_columns(source: Source) -> Iterator[Column]:
    """Those that hold anything."""
    positions = list(range(len(source.header)))[:_MOST_COLUMNS]
    for heading, cells in zip(source.header, source.sample(positions), strict=False):
        with contextlib.suppress(pa.ArrowException):
            text = numbers.trim(texts.as_text(cells[:_MOST_ROWS])).drop_null()
            given = text.filter(pa.array(~numbers.matches(text, numbers.MISSING)))
            if len(given):
                yield _describe(heading, given, source.counts_days_from_1960)


def _describe(heading: str, given: pa.Array, from_1960: bool) -> Column:
    cells: list[str] = given.to_pylist()
    is_named_date = KINDS.get(field_of(heading) or "") in DATES
    if is_named_date or dates.looks_like_date(cells[len(cells) // 2]):
        order = dates.field_order(cells)
        order = order if order in ("dmy", "mdy", "ymd") else "dmy"
        parsed = {c: dates.parse_date(c, lambda _: order, from_1960) for c in set(cells)}
        days = [day for c in cells if (day := parsed[c] or dates.parse_period(c)) is not None]
        if len(days) >= _MOSTLY * len(cells):
            return Column(heading, Kind.DATE, cells, np.array(days, float))
    values = numbers.parse_numbers(given, lambda _: numbers.decimal_mark(given) or ".")[0]
    is_code = all(re.fullmatch(r"\d+", cell) for cell in cells) and any(
        c[:1] == "0" != c for c in cells
    )
    if np.isfinite(values).mean() >= _MOSTLY and not is_code:
        return Column(heading, Kind.NUMBER, cells, values[np.isfinite(values)])
    return Column(heading, Kind.TEXT, cells, np.empty(0))
