"""What every file format offers, and how a header is found among the rows at the top."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import pyarrow as pa

from grid_dtd.inputs.files import File
from grid_dtd.panel.tally import Tally

Part = tuple[int, int]  # a range of a source, in the format's own terms
WHOLE: Part = (0, -1)

HEADER_ROWS = 50  # how far down a header is looked for
CHUNK_ROWS = 250_000

_UNIT_SUFFIX = re.compile(r"\s*[(\[]\s*([A-Z]{3}|%)\s*[)\]]\s*$")
_DATUM = re.compile(r"\s*(\d|Q[1-4]\W*\d)", re.IGNORECASE)


def plain_name(name: str) -> str:
    """A column name without case, punctuation, or a suffix such as (HKD)."""
    return re.sub(r"[\W_]", "", _UNIT_SUFFIX.sub("", name.upper()).casefold())


def unit_suffix(name: str) -> str | None:
    found = _UNIT_SUFFIX.search(name.upper())
    return found[1] if found else "%" if "%" in name else None


def find_header(
    rows: Sequence[Sequence[str]], known: Collection[str]
) -> tuple[tuple[int, int], int]:
    """The row that most looks like a header, after its score: known names, then filled cells."""
    best, best_index = (-1, -1), 0
    for index, row in enumerate(rows[:HEADER_ROWS]):
        filled = [cell for cell in row if cell.strip()]
        first = row[0] if row else ""
        names = len({plain_name(cell) for cell in filled}.intersection(known))
        if (names or not _DATUM.match(first)) and len(filled) > 1 and (names, len(filled)) > best:
            best, best_index = (names, len(filled)), index
    return best, best_index


@dataclass(frozen=True)
class Source(ABC):
    """One table in a file. It is small, and goes to the workers that read the cells."""

    file: File
    header: tuple[str, ...]
    rows: int  # an estimate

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

    def parts(self, rows_each: int) -> list[Part]:
        """Ranges that can be read side by side."""
        return [WHOLE]

    @abstractmethod
    def chunks(self, columns: Sequence[int], part: Part, tally: Tally) -> Iterator[list[pa.Array]]:
        """The cells of some columns, a bounded number of rows at a time. An empty cell is null."""
