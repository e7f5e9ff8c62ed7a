"""Delimited text: CSV, TSV and their relatives."""

import contextlib
import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Any

import pyarrow as pa
from pyarrow import csv as arrow_csv

from grid_dtd.errors import InputError
from grid_dtd.inputs import limits
from grid_dtd.inputs.formats.encoding import guess_encoding, to_utf8, wide_encoding
from grid_dtd.inputs.formats.files import File
from grid_dtd.inputs.formats.lines import line_blocks
from grid_dtd.inputs.formats.source import HEADER_ROWS, WHOLE, Part, Source, find_header
from grid_dtd.panel.tally import Tally

_DELIMITERS = ",;\t|"
_SAMPLE_BYTES = 2**17
_LINE = re.compile(rb"[^\r\n]*(?:\r\n|\r|\n|\Z)")
_ROW_DATE = re.compile(r"(19|20)\d\d-?[01]\d-?[0-3]\d")
_LABEL = re.compile(r"\s*(#|©|[^\W\d][\w ]+: )")  # as in "Source: a vendor, 2020"
_NOTE = re.compile(r"\s*(\x1a|.*[^\W\d]{2}\S*\s+\S|\(\d+ |\d+ rows?)")  # words, not an id


@dataclass(frozen=True)
class TextSource(Source):
    encoding: str | None  # if it is marked or stated
    guessed_encoding: str | None
    delimiter: str
    lines_above: tuple[int, ...]  # each row of `top`, as a row may span lines

    @property
    def usual_decimal(self) -> str | None:
        return None if self.delimiter == ";" else "."

    def parts(self, rows_each: int) -> list[Part]:
        count = math.ceil(self.rows / rows_each)
        if count < 2 or self.file.is_packed or self.encoding is not None:
            return [WHOLE]
        edges = [self.file.size * i // count for i in range(count + 1)]
        return list(
            pairwise([0, *(edge for edge in edges[1:-1] if edge > _SAMPLE_BYTES), edges[-1]])
        )

    def chunks(self, columns: Sequence[int], part: Part, tally: Tally) -> Iterator[list[pa.Array]]:
        to_skip = 0 if part[0] else self.lines_above[self.first_row]
        for block in line_blocks(self.file, self.encoding, part):
            if self.encoding is None:
                block = to_utf8(block, self.guessed_encoding, self.label, tally)
            start = 0
            while to_skip and start < len(block):
                start, to_skip = next(_LINE.finditer(block, start)).end(), to_skip - 1
            if not block[start:].strip():
                continue
            yield self._parse(block[start:], columns, tally)
            if not block.endswith((b"\n", b"\r")) and len(self.header) - 1 in columns:
                reason = (
                    "files that end without a line break: if cut short, the last value is wrong"
                )
                tally.suspect(reason, 1, [self.label])

    def _parse(self, block: bytes, columns: Sequence[int], tally: Tally) -> list[pa.Array]:
        if block.count(b'"') % 2:  # Arrow would take the rest of the block for one value
            return self._parse_ragged(block.decode(), columns, tally)
        names = [str(i) for i in range(len(self.header))]
        wanted = [names[i] for i in sorted(set(columns))]
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(block),
                arrow_csv.ReadOptions(
                    use_threads=False, column_names=names, block_size=len(block) + 1
                ),
                arrow_csv.ParseOptions(delimiter=self.delimiter, newlines_in_values=True),
                arrow_csv.ConvertOptions(
                    include_columns=wanted,
                    column_types=dict.fromkeys(wanted, pa.string()),
                    null_values=[""],
                    strings_can_be_null=True,
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return self._parse_ragged(block.decode(), columns, tally)
        return [table[names[i]].combine_chunks() for i in columns]

    def _parse_ragged(self, text: str, columns: Sequence[int], tally: Tally) -> list[pa.Array]:
        """The slow way, for a block in which some line has too many or too few fields."""
        width, rows = len(self.header), []
        used = max(i + 1 for i, name in enumerate(self.header) if name.strip())
        try:
            records = list(_records(text, self.delimiter, strict=True))
        except csv.Error:
            raise InputError(
                f"{self.label} has a quote that is not closed: it may be truncated."
            ) from None
        for number, row in enumerate(records, start=1):
            filled = [cell for cell in row if cell.strip()]
            if len(row) >= used and not any(cell.strip() for cell in row[width:]):
                rows.append(row + [""] * (width - len(row)))
            elif filled and (_LABEL.match(row[0]) or (len(filled) == 1 and _NOTE.match(row[0]))):
                tally.drop(f"{self.label}: a line of notes", 1, [row[0][:60]])
            elif filled:
                raise self._ragged(row, is_last=number == len(records))
        return [pa.array([row[i] or None for row in rows], pa.string()) for i in columns]

    def _ragged(self, row: list[str], is_last: bool) -> InputError:
        if len(row) > len(self.header):
            cause = f"A value may hold an unquoted '{self.delimiter}', or the header may be short."
        else:
            cause = "The file is truncated." if is_last else "Fields are missing from it."
        line = self.delimiter.join(row)[:80].strip()
        return InputError(
            f"{self.label}: the line '{line}' has {len(row)} fields, but the header has "
            f"{len(self.header)}. {cause}"
        )


def _records(text: str, delimiter: str, strict: bool = False) -> Any:
    return csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict
    )


def open_text(file: File, known: frozenset[str], encoding: str | None) -> TextSource:
    with file.open() as stream:
        encoding = wide_encoding(stream.read(4096)) or encoding
    sample = b""
    for block in line_blocks(file, encoding, WHOLE):
        sample += block
        if len(sample) > _SAMPLE_BYTES and sample.count(b"\n") + sample.count(b"\r") > 4:
            break
    if not sample.strip():
        raise InputError(f"{file.label} is empty.")
    if b"\0" in sample:
        raise file.damaged("it holds binary data, not text")

    guess = None if encoding else guess_encoding(sample, known)
    text = (sample if encoding else to_utf8(sample, guess, file.label, Tally())).decode()
    tops = {delimiter: _top_rows(text, delimiter) for delimiter in _DELIMITERS}
    found = {d: find_header([row for row, _ in top], known) for d, top in tops.items()}
    delimiter = max(_DELIMITERS, key=lambda d: found[d][0])
    top, ends = zip(*tops[delimiter] or [([], 0)], strict=True)
    first_row = found[delimiter][1] + 1
    file.refuse_above(len(top[first_row - 1]), limits.MAX_COLUMNS, "the number of columns")
    header = _restore_index_name(top[first_row - 1], [r for r in top[first_row:] if len(r) > 1])
    return TextSource(
        file,
        tuple(map(str.strip, header)),
        file.size * max(text.count("\n"), text.count("\r"), 1) // len(sample),
        encoding,
        guess,
        delimiter,
        (0, *ends),
        top=tuple(tuple(map(str.strip, row)) for row in top[: HEADER_ROWS + 1]),
        first_row=first_row,
    )


def _top_rows(text: str, delimiter: str) -> list[tuple[list[str], int]]:
    """The first rows, each with the number of lines up to its end."""
    reader, rows = _records(text, delimiter), []
    with contextlib.suppress(csv.Error):  # with the wrong delimiter, a long line is one huge field
        for row in islice(reader, 2 * HEADER_ROWS):
            rows.append((row, reader.line_num))  # noqa: PERF401
    return rows


def _restore_index_name(header: list[str], rows: list[list[str]]) -> list[str]:
    """Mend a header that is one field short, where the rows show which field it lacks.

    R and pandas write row numbers or dates with no name above them, and some programs end each row
    with a delimiter. In any other case the header stays short, and reading refuses the file.
    """
    if not rows or any(len(row) != len(header) + 1 for row in rows[:-1] or rows):
        return header
    if not any(row[-1].strip() for row in rows):
        return [*header, ""]
    if len(header) > 2 and all(_ROW_DATE.fullmatch(row[0]) for row in rows[:-1] or rows):
        return header if "date" in header[0].lower() else ["", *header]
    firsts = [int(row[0]) if row[0].isdecimal() else -1 for row in rows]
    is_index = firsts[0] in (0, 1) and all(a < b for a, b in pairwise(firsts))
    return ["", *header] if is_index else header
