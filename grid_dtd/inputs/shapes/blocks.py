"""Blocks: one row of headings names the items, and another the firms, each above its first."""

import re
from dataclasses import dataclass
from itertools import accumulate
from typing import ClassVar

from grid_dtd.inputs.cells.dates import looks_like_date
from grid_dtd.inputs.formats.source import Row, Source
from grid_dtd.inputs.headings import plain_name
from grid_dtd.inputs.shapes.series import Headings, Items, Series, Sheet, find_headings


@dataclass(frozen=True)
class Blocks:
    firms: str = r".+"  # a pattern that the firms' names have
    repeats_firm: bool = False  # above every one of its items
    title: ClassVar[str] = "blocks of fields"

    def find(self, source: Source, items: Items) -> Sheet | None:
        if (headings := find_headings(source)) is None or len(headings.rows) < 2:
            return None
        by_row = [
            {
                i: field
                for i, cell in enumerate(row)
                if i > headings.dates and (field := items(cell))
            }
            for row in headings.rows
        ]
        at = max(reversed(range(len(by_row))), key=lambda index: len(by_row[index]))
        fields, names = by_row[at], headings.rows[at]
        if not fields or (firms := self._firms(headings, at, fields)) is None:
            return None
        dates = _date_columns(headings, names)
        series = (Series(i, dates[i], firms[i], field, names[i]) for i, field in fields.items())
        header = [f"{firm} {name}".strip() for firm, name in zip(firms, names, strict=True)]
        return Sheet(source.headed(header, len(headings.rows)), tuple(series))

    def _firms(self, headings: Headings, item_row: int, fields: dict[int, str]) -> Row | None:
        """Each column's firm. A row that labels the items would give more names than theirs."""
        fitting = []
        for index, row in enumerate(headings.rows):
            firms = row if self.repeats_firm else _filled_rightwards(row)
            names = {firms[i] for i in fields}
            is_unique = len({(firms[i], field) for i, field in fields.items()}) == len(fields)
            is_named = all(re.fullmatch(self.firms, n) and not looks_like_date(n) for n in names)
            # Below the items, a lone label such as "Date" is no firm.
            is_placed = index < item_row or (index > item_row and all(row[i] for i in fields))
            if is_unique and is_named and is_placed:
                fitting.append((len(names), abs(index - item_row), firms))
        return min(fitting)[2] if fitting else None


def _filled_rightwards(row: Row) -> Row:
    last = ""
    return tuple(last := cell or last for cell in row)


def _date_columns(headings: Headings, names: Row) -> list[int]:
    """For each column, the nearest dates to its left: a block may have its own."""

    def holds_dates(column: int) -> bool:
        cell = next((row[column] for row in headings.below if row[column]), "")
        is_unnamed = not names[column] and not cell.isdecimal()
        return plain_name(names[column]) in ("date", "dates") or (
            is_unnamed and looks_like_date(cell)
        )

    starts = (i if i > headings.dates and holds_dates(i) else 0 for i in range(len(names)))
    return list(accumulate(starts, max, initial=headings.dates))[1:]
