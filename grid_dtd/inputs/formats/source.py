"""What every file format offers, and how a header is found among the rows at the top."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import pyarrow as pa

from grid_dtd.inputs.formats.files import File
from grid_dtd.inputs.headings import plain_name
from grid_dtd.panel.tally import Tally

Part = tuple[int, int]  # a range of a source, in the format's own terms
WHOLE: Part = (0, -1)
Row = tuple[str, ...]

HEADER_ROWS = 50  # how far down a header is looked for
CHUNK_ROWS = 250_000

_DATUM = re.compile(r"\s*(\d|Q[1-4]\W*\d)", re.IGNORECASE)


def find_header(
    rows: Sequence[Sequence[str]], known: Collection[str]
) -> tuple[tuple[int, int], int]:
    """The row that most looks like a header, after its score: known names, then filled cells."""
    best, best_index = (-1, -1), 0
    for index, row in enumerate(rows[:HEADER_ROWS]):
        filled = [cell for cell in row if cell.strip()]
        first = row[0] if row else ""
        names = sum(name in known for name in set(map(plain_name, filled)))
        if (names or not _DATUM.match(first)) and len(filled) > 1 and (names, len(filled)) > best:
            best, best_index = (names, len(filled)), index
    return best, best_index


@dataclass(frozen=True)
class Source(ABC):
    """One table in a file. It is small, and goes to the workers that read the cells."""

    file: File
    header: Row
    rows: int  # an estimate
    # In a grid, where a header is a row like any other: its first rows, and where the data begin.
    top: tuple[Row, ...] = field(default=(), kw_only=True, repr=False, compare=False)
    first_row: int = field(default=0, kw_only=True)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"top": ()}  # it serves planning alone

    @property
    def label(self) -> str:
        return self.file.label

    @property
    def name(self) -> str:
        """What the table is called: for a wide sheet, that is the field it holds."""
        return self.file.path.stem

    @property
    def origins(self) -> "tuple[Source, ...]":
        """The tables, as they stand in files, that this one is made of."""
        return (self,)

    @property
    def usual_decimal(self) -> str | None:
        """The decimal mark to assume where no number shows it; None if either is likely."""
        return "."

    @property
    def counts_days_from_1960(self) -> bool:
        return False

    def headed(self, header: Sequence[str], first_row: int) -> Self:
        """The same grid under another header, with its data beginning at another row of `top`."""
        return replace(self, header=tuple(header), first_row=first_row)

    def parts(self, rows_each: int) -> list[Part]:
        """Ranges that can be read side by side."""
        return [WHOLE]

    @abstractmethod
    def chunks(self, columns: Sequence[int], part: Part, tally: Tally) -> Iterator[list[pa.Array]]:
        """The cells of some columns, a bounded number of rows at a time. An empty cell is null."""

    def sample(self, columns: Sequence[int]) -> list[pa.Array]:
        """The first chunk of some columns."""
        nothing = [pa.array([], pa.string()) for _ in columns]
        return next(self.chunks(columns, WHOLE, Tally()), nothing)
