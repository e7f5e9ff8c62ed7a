"""A sheet of series: dates down the side, and a column for each firm and item."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar, Protocol

from grid_dtd.inputs.cells.dates import looks_like_date, parse_period
from grid_dtd.inputs.formats.source import Row, Source
from grid_dtd.inputs.headings import plain_name

Items = Callable[[str], str | None]  # the field that an item's name stands for, if any

INDEX_HEADINGS = ("date", "periodend", "indexlevel0")

_DATE_COLUMNS = 3  # how far in the dates are looked for
_EXCEL_SERIAL = re.compile(r"[3-5]\d{4}")


@dataclass(frozen=True)
class Series:
    column: int
    dates: int  # the column that dates it
    firm: str
    field: str
    item: str  # as the sheet names it
    name: str | None = None
    currency: str | None = None


@dataclass(frozen=True)
class Sheet:
    source: Source  # with its data beginning below all the headings
    series: tuple[Series, ...]
    failed: int = 0  # columns that hold an error in place of a series
    scale: float = 1.0


class Shape(Protocol):
    title: ClassVar[str]

    def find(self, source: Source, items: Items) -> Sheet | None:
        """The series of known items, if the source has this shape."""


@dataclass(frozen=True)
class Headings:
    """The rows above a sheet's first dated row, all of one width."""

    rows: tuple[Row, ...]
    dates: int
    below: tuple[Row, ...]

    def labelled(self, *labels: str) -> Row | None:
        """The row with one of these above the dates."""
        return next((row for row in self.rows if plain_name(row[self.dates]) in labels), None)


def find_headings(source: Source) -> Headings | None:
    if not source.top:  # a format with one header, and dates that need no looking for
        dates = (i for i, name in enumerate(source.header) if plain_name(name) in INDEX_HEADINGS)
        at = next(dates, None)
        return None if at is None else Headings((source.header,), at, ())
    width = max(map(len, source.top))
    rows = tuple(row + ("",) * (width - len(row)) for row in source.top)
    dated = [(i, _date_position(row)) for i, row in enumerate(rows) if any(row)]
    for (index, at), (_, next_at) in pairwise([*dated, *dated[-1:]]):
        if at is not None and at == next_at:
            return Headings(rows[:index], at, rows[index:]) if index else None
    return None


def _date_position(row: Row) -> int | None:
    """Only row numbers may precede the date: "Start Date", and then one, is a title."""
    filled = [(i, cell) for i, cell in enumerate(row[:_DATE_COLUMNS]) if cell]
    for at, cell in filled:
        if looks_like_date(cell):
            return at
        if not cell.isdecimal():
            break
    for at, cell in filled[:1]:
        if parse_period(cell) is not None or _EXCEL_SERIAL.fullmatch(cell):
            return at
    return None
