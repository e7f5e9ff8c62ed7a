"""Wide sheets: a column for each firm, in a sheet or file that is named after the one item."""

import re
from dataclasses import dataclass
from typing import ClassVar

from grid_dtd.inputs.formats.source import Source
from grid_dtd.inputs.headings import plain_name
from grid_dtd.inputs.shapes.series import INDEX_HEADINGS, Items, Series, Sheet, find_headings

_DATE_HEADINGS = ("", "dates", "period", "quarter", "name", "code", "day", *INDEX_HEADINGS)
_MOSTLY = 0.8


@dataclass(frozen=True)
class Wide:
    """The firms are the sheet's header."""

    title: ClassVar[str] = "wide sheets"

    def find(self, source: Source, items: Items) -> Sheet | None:
        named = _named_item(source, items, [])
        return as_wide(source, *named) if named and looks_wide(source) else None


@dataclass(frozen=True)
class WideByCode:
    """The firms are the row of codes, which may have a row of names above it."""

    codes: str  # a pattern
    item: str | None = None  # if the sheet is known by its codes alone, whatever it is called
    title: ClassVar[str] = "wide sheets"

    def find(self, source: Source, items: Items) -> Sheet | None:
        if (headings := find_headings(source)) is None:
            return None
        rows = headings.rows
        titles = [cell for row in rows if sum(map(bool, row)) == 1 for cell in row if cell]
        named = _named_item(source, items, [self.item] if self.item else titles)
        for index, row in enumerate(rows if named else ()):
            filled = [i for i, cell in enumerate(row) if cell and i != headings.dates]
            coded = [i for i in filled if re.fullmatch(self.codes, row[i], re.IGNORECASE)]
            if named and coded and len(coded) >= _MOSTLY * len(filled):
                others = [r for r in (*rows[:index][-1:], *rows[index + 1 :]) if r[coded[-1]]]
                series = (
                    Series(i, headings.dates, row[i], *named, others[0][i] if others else None)
                    for i in coded
                )
                return Sheet(source.headed(row, len(rows)), tuple(series))
        return None


def _named_item(source: Source, items: Items, others: list[str]) -> tuple[str, str] | None:
    """The field and the item that the sheet's own name, or else its file's, stands for."""
    names = (source.name, source.file.path.stem, *others)
    return next(((field, name) for name in names if (field := items(name))), None)


def as_wide(source: Source, field: str, item: str) -> Sheet | None:
    date, firms = _used_columns(source)
    series = tuple(Series(i, date, source.header[i], field, item) for i in firms)
    return Sheet(source, series) if series else None


def looks_wide(source: Source) -> bool:
    date, firms = _used_columns(source)
    return bool(firms) and plain_name(source.header[date]) in _DATE_HEADINGS


def _used_columns(source: Source) -> tuple[int, list[int]]:
    """The date column, which may have no heading, and the firms' columns."""
    named = [i for i, name in enumerate(source.header) if name]
    if named and plain_name(source.header[-1]) in INDEX_HEADINGS:
        return named[-1], named[:-1]  # where Parquet keeps a DataFrame's index
    if named and (named[0] == 0 or plain_name(source.header[named[0]]) in _DATE_HEADINGS):
        return named[0], named[1:]
    return (named[0] - 1 if named else 0), named
