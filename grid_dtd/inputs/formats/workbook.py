"""Excel workbooks. Each sheet is a source."""

import contextlib
import io
import re
import zipfile
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook

from grid_dtd.inputs import limits
from grid_dtd.inputs.formats.files import File
from grid_dtd.inputs.formats.source import CHUNK_ROWS, HEADER_ROWS, Part, Source, find_header
from grid_dtd.panel.tally import Tally

_DIMENSION = re.compile(rb'dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"')
_FAR_CELL = re.compile(rb' r="([A-Z]{2,3})\d')  # rare in a long table, so quickly searched for
_ROW = re.compile(rb' r="[A-Z]*(\d+)"')
_ONE_LETTER, _TAIL = 26, 2**12


@dataclass(frozen=True)
class SheetSource(Source):
    sheet: str

    @property
    def label(self) -> str:
        return f"{self.file.label} [{self.sheet}]"

    @property
    def name(self) -> str:
        return self.sheet

    def chunks(self, columns: Sequence[int], part: Part, tally: Tally) -> Iterator[list[pa.Array]]:
        with _workbook(self.file) as book:
            rows = islice(book.get_sheet_by_name(self.sheet).iter_rows(), self.first_row, None)
            while batch := list(islice(rows, max(CHUNK_ROWS // len(self.header), 100))):
                yield [
                    pa.array([_text(row[i]) or None for row in batch], pa.string()) for i in columns
                ]


def _text(cell: object) -> str:
    """Cells go on as text, since one column may mix numbers, dates and words."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell)
    return str(cell).strip()


@contextlib.contextmanager
def _workbook(file: File) -> Iterator[CalamineWorkbook]:
    with file.open() as stream:
        data = stream.read(limits.MAX_WORKBOOK_BYTES + 1)
    file.refuse_above(len(data), limits.MAX_WORKBOOK_BYTES, "the workbook's size")
    try:
        if data.startswith(b"PK"):
            _refuse_oversize(file, data)
        yield CalamineWorkbook.from_filelike(io.BytesIO(data))
    except (CalamineError, zipfile.BadZipFile) as error:
        raise file.damaged(error) from None


def _refuse_oversize(file: File, data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        file.refuse_above(size, limits.MAX_WORKBOOK_BYTES, "the workbook's unzipped size")
        for name in archive.namelist():
            if "worksheets/" in name and name.endswith(".xml"):
                cells = _cell_count(archive, name)
                file.refuse_above(cells, limits.MAX_SHEET_CELLS, "a sheet's cell count")


def _cell_count(archive: zipfile.ZipFile, name: str) -> int:
    """An upper bound. A sheet need not declare its size, and may declare too small a one."""
    width, height, rest = _ONE_LETTER, 0, b""
    with archive.open(name) as part:
        while block := part.read(2**22):
            text = rest + block
            for letters, row in _DIMENSION.findall(text[:4096]):
                width, height = max(width, _column_number(letters)), max(height, int(row))
            width = max(width, *map(_column_number, set(_FAR_CELL.findall(text))), 0)
            height = max(height, *map(int, _ROW.findall(text[-_TAIL:]) or _ROW.findall(text)), 0)
            rest = block[-100:]
    return width * height


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters)))


def open_workbook(file: File, known: Collection[str]) -> list[Source]:
    sources: list[Source] = []
    with _workbook(file) as book:
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            if sheet.height:
                rows = islice(sheet.iter_rows(), HEADER_ROWS + 1)
                top = tuple(tuple(map(_text, row)) for row in rows)
                _, at = find_header(top, known)
                sources.append(
                    SheetSource(file, top[at], sheet.height, name, top=top, first_row=at + 1)
                )
    return sources
