"""Sheets whose dates run along a row, with an item or a firm in each row below."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pyarrow as pa

from grid_dtd.inputs import limits
from grid_dtd.inputs.cells.dates import looks_like_date, parse_period
from grid_dtd.inputs.formats.source import HEADER_ROWS, WHOLE, Part, Row, Source
from grid_dtd.inputs.headings import plain_name
from grid_dtd.panel.tally import Tally

PERIODS = "period_end"  # the heading of the dates, once they are a column

_MOST_LABEL_COLUMNS = 6
_TITLE_ROWS = 15
_CODE_LABELS = ("code", "isin", "ticker", "symbol", "id", "firmid", "代码", "证券代码")


@dataclass(frozen=True)
class TurnedSource(Source):
    """A sheet with its rows as columns. It is read whole."""

    sheet: Source  # headed by its row of dates
    kept: tuple[int, ...]  # its columns of labels, then of dates

    @property
    def origins(self) -> tuple[Source, ...]:
        return (self.sheet,)

    @property
    def label(self) -> str:
        return self.sheet.label

    @property
    def name(self) -> str:
        return self.sheet.name

    @property
    def usual_decimal(self) -> str | None:
        return self.sheet.usual_decimal

    def chunks(self, columns: Sequence[int], part: Part, tally: Tally) -> Iterator[list[pa.Array]]:
        rows = _turn(self.sheet, self.kept[self.first_row :], tally)
        yield [pa.array([row[i] or None for row in rows], pa.string()) for i in columns]


def _turn(sheet: Source, columns: Sequence[int], tally: Tally) -> list[Row]:
    rows = [[sheet.header[column]] for column in columns]
    for chunk in sheet.chunks(columns, WHOLE, tally):
        for row, cells in zip(rows, chunk, strict=True):
            row += [(cell or "").strip() for cell in cells.to_pylist()]
    return list(map(tuple, rows))


def turned(source: Source) -> Source | None:
    """The source with its dates down the first column, if they run along a row."""
    for index, row in enumerate(source.top[:_TITLE_ROWS]):
        dates = _date_columns(row)
        below = source.top[index + 1 :]
        if not dates or not below or any(_date_columns(other) for other in below[:2]):
            continue
        labels = [i for i in range(dates[0]) if any(other[i : i + 1] > ("",) for other in below)]
        is_upright = labels and any(looks_like_date(r[labels[0]]) for r in below if r[labels[0] :])
        if not labels or is_upright or source.rows * len(row) > limits.MAX_TURNED_CELLS:
            continue
        sheet, kept = source.headed(row, index + 1), (*labels, *dates)
        top = _turn(sheet, kept[: HEADER_ROWS + 1], Tally())
        names = next((r for r in top[: len(labels)] if plain_name(r[0]) in _CODE_LABELS), top[0])
        header = (PERIODS, *names[1:])
        return TurnedSource(
            source.file, header, len(dates), sheet, kept, top=tuple(top), first_row=len(labels)
        )
    return None


def _date_columns(row: Row) -> list[int]:
    """Where the dates are, in a row of a few labels and then hardly anything but dates."""
    filled = [i for i, cell in enumerate(row) if cell]
    if not any(_is_date(row[i]) for i in filled[: _MOST_LABEL_COLUMNS + 1]):
        return []
    dates = [i for i in filled if _is_date(row[i])]
    after = [i for i in filled if i >= dates[0]]
    is_distinct = len({row[i] for i in dates}) == len(dates)
    return dates if dates[0] and is_distinct and len(dates) >= 0.75 * len(after) else []


def _is_date(cell: str) -> bool:
    return parse_period(cell) is not None or looks_like_date(cell)
