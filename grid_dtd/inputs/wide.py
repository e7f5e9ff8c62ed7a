"""Wide sheets: a date column, then one column for each firm, and one sheet for each field."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from grid_dtd.errors import InputError
from grid_dtd.inputs.cells import CellReader
from grid_dtd.inputs.config import Section
from grid_dtd.inputs.fields import MONEY
from grid_dtd.inputs.formats.source import CHUNK_ROWS, WHOLE, Part, Source, plain_name
from grid_dtd.inputs.layouts import LAYOUTS
from grid_dtd.panel.tally import Tally

_DATE_HEADINGS = (
    "",
    "date",
    "dates",
    "periodend",
    "period",
    "quarter",
    "name",
    "code",
    "day",
    "indexlevel0",
)

# A sheet's name, and the table and field that it then holds.
_FIELD_NAMES = {
    name: (layout.table, field)
    for layout in LAYOUTS
    if layout.vendor in (None, "bloomberg")
    for field in layout.columns
    if field in (*MONEY, "price", "shares")
    for name in layout.names(field)
}


def _used_columns(sheet: Source) -> tuple[int, list[int]]:
    """The date column, which may have no heading, and the firms' columns."""
    named = [i for i, name in enumerate(sheet.header) if name]
    if named and plain_name(sheet.header[-1]) in ("date", "periodend", "indexlevel0"):
        return named[-1], named[:-1]  # where Parquet keeps a DataFrame's index
    if named and (named[0] == 0 or plain_name(sheet.header[named[0]]) in _DATE_HEADINGS):
        return named[0], named[1:]
    return (named[0] - 1 if named else 0), named


def looks_wide(sheet: Source) -> bool:
    date, firms = _used_columns(sheet)
    return bool(firms) and plain_name(sheet.header[date]) in _DATE_HEADINGS


def named_field(sheet: Source) -> tuple[str, str] | None:
    """The table and field of a wide sheet whose own name, or else whose file's, says so."""
    names = (plain_name(sheet.name), plain_name(sheet.file.path.stem))
    return next((_FIELD_NAMES[n] for n in names if n in _FIELD_NAMES and looks_wide(sheet)), None)


@dataclass(frozen=True)
class WideSource(Source):
    """Some wide sheets, seen as one long table with a column for each."""

    sheets: tuple[Source, ...]
    section: Section

    @property
    def origins(self) -> tuple[Source, ...]:
        return self.sheets

    @property
    def label(self) -> str:
        return " + ".join(sheet.label for sheet in self.sheets)

    def chunks(self, columns: Sequence[int], part: Part, tally: Tally) -> Iterator[list[pa.Array]]:
        keys = list(self.header[:2])
        melted = [
            self._melt(s, f, tally) for s, f in zip(self.sheets, self.header[2:], strict=True)
        ]
        frames = melted[0]
        if len(melted) > 1:
            joined, *others = (pd.concat(chunks).drop_duplicates() for chunks in melted)
            for other in others:
                joined = joined.merge(other, on=keys, how="outer")
            frames = (joined[i : i + CHUNK_ROWS] for i in range(0, len(joined), CHUNK_ROWS))
        for frame in frames:
            table = pa.Table.from_pandas(frame, preserve_index=False)
            table = table.set_column(1, keys[1], table[1].cast(pa.int32()).cast(pa.date32()))
            yield [table[i].combine_chunks() for i in columns]

    def _melt(self, sheet: Source, field: str, tally: Tally) -> Iterator[pd.DataFrame]:
        date, firms = _used_columns(sheet)
        ids = pd.array([sheet.header[i] for i in firms], dtype="str")
        reader = CellReader(
            sheet, {date: "date", **dict.fromkeys(firms, field)}, self.section, tally
        )
        yield pd.DataFrame({"firm_id": ids[:0], self.header[1]: np.empty(0), field: np.empty(0)})
        for parsed in reader.read(WHOLE):
            days, bad_dates = parsed[date]
            values = np.column_stack([np.where(parsed[i][1], np.nan, parsed[i][0]) for i in firms])
            row, firm = np.nonzero(~np.isnan(values) & ~bad_dates[:, None])
            yield pd.DataFrame(
                {"firm_id": ids[firm], self.header[1]: days[row], field: values[row, firm]}
            )


def combine(sheets: Mapping[str, Source], section: Section) -> tuple[Source, Section]:
    """A source for a table's sheets, by field, and the section under which to read it."""
    for field, sheet in sheets.items():
        if not _used_columns(sheet)[1] or field not in (*MONEY, "price", "shares"):
            raise InputError(f"{sheet.label} cannot be read as a wide sheet of {field}.")
    first = next(iter(sheets.values()))
    header = ("firm_id", "date" if section.table == "market" else "period_end", *sheets)
    rows = max(sheet.rows * len(sheet.header) for sheet in sheets.values())
    section = replace(section, wide={field: sheet.name for field, sheet in sheets.items()})
    return WideSource(first.file, header, rows, tuple(sheets.values()), section), section
