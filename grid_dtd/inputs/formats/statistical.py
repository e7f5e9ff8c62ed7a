"""Stata and SAS files, through pandas."""

import contextlib
import struct
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import pyarrow as pa

from grid_dtd.errors import InputError
from grid_dtd.inputs.formats.encoding import to_utf8
from grid_dtd.inputs.formats.files import File
from grid_dtd.inputs.formats.source import CHUNK_ROWS, Part, Source
from grid_dtd.panel.tally import Tally

_XPORT_RECORD = 80
_XPORT_ZERO = 1e-78  # pandas reads the format's zero as 5.4e-79


@dataclass(frozen=True)
class StatisticalSource(Source):
    @property
    def counts_days_from_1960(self) -> bool:
        return True

    def chunks(self, columns: Sequence[int], part: Part, tally: Tally) -> Iterator[list[pa.Array]]:
        with _reader(self.file, CHUNK_ROWS) as reader:
            for frame in reader:
                # pandas offers Stata's display formats only as this attribute.
                formats = getattr(reader, "_fmtlist", [""] * len(self.header))
                chosen = (_to_period_end(frame.iloc[:, i], formats[i]) for i in columns)
                # pandas decodes Stata's files before version 14 as Latin-1, whatever they hold.
                is_legacy = getattr(reader, "_encoding", None) == "latin-1"
                yield [_cells(column, is_legacy, self.label, tally) for column in chosen]


def _to_period_end(column: "pd.Series[Any]", stata_format: str) -> "pd.Series[Any]":
    """pandas dates a Stata month, quarter, half or year by its first day, which looks ahead."""
    months = {"tm": 1, "tq": 3, "th": 6, "ty": 12}.get(stata_format.lstrip("%-")[:2])
    return column + pd.offsets.MonthEnd(months) if months and column.dtype.kind == "M" else column


def _cells(column: "pd.Series[Any]", is_legacy: bool, label: str, tally: Tally) -> pa.Array:
    if column.dtype.kind == "f":
        return pa.array(column.mask(column.abs() < _XPORT_ZERO, 0.0), from_pandas=True)
    if column.dtype.kind in "iubM":
        return pa.array(column, from_pandas=True)
    codes, distinct = pd.factorize(column.astype(object))
    encoding = "latin-1" if is_legacy else "utf-8"
    saved = (cell if isinstance(cell, bytes) else str(cell).encode(encoding) for cell in distinct)
    lines = b"\n".join(cell.replace(b"\n", b" ") for cell in saved)
    texts = to_utf8(lines, None, label, tally).decode().split("\n")
    return pa.array([text or None for text in texts], pa.string()).take(
        pa.array(codes, mask=codes < 0)
    )


@contextlib.contextmanager
def _reader(file: File, rows: int) -> Iterator[Any]:
    suffix = file.path.suffix.lower()
    if suffix == ".xpt" and not file.is_gzip and file.size % _XPORT_RECORD:
        raise file.damaged("it does not end on a whole record")
    with file.open() as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            if suffix == ".dta":
                yield pd.read_stata(stream, chunksize=rows)
            else:
                yield pd.read_sas(
                    stream, format="xport" if suffix == ".xpt" else "sas7bdat", chunksize=rows
                )
        except InputError:
            raise
        except (ValueError, IndexError, KeyError, struct.error) as error:
            raise file.damaged(str(error)[:80]) from None


def open_statistical(file: File) -> StatisticalSource:
    with _reader(file, 1) as reader:
        header = tuple(map(str, next(iter(reader), pd.DataFrame()).columns))
    return StatisticalSource(file, header, file.size // (6 * max(len(header), 1)))
