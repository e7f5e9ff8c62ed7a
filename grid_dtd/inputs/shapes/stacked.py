"""Sheets of series as one long table, with a column for each field."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd
import pyarrow as pa

from grid_dtd.errors import InputError
from grid_dtd.inputs.cells.reader import CellReader, Spelling
from grid_dtd.inputs.fields import KINDS, Kind
from grid_dtd.inputs.formats.source import CHUNK_ROWS, WHOLE, Part, Source
from grid_dtd.inputs.shapes.series import Series, Sheet
from grid_dtd.panel.tally import Tally
from grid_dtd.text import TEXT

_TRAITS = ("name", "currency")  # of a firm, where the headings give them


@dataclass(frozen=True)
class StackedSource(Source):
    """Its header is in our own names: the two keys, the fields, and any traits."""

    sheets: tuple[Sheet, ...]
    spelling: Spelling

    @property
    def origins(self) -> tuple[Source, ...]:
        return tuple(origin for sheet in self.sheets for origin in sheet.source.origins)

    @property
    def label(self) -> str:
        return " + ".join(sheet.source.label for sheet in self.sheets)

    def chunks(self, columns: Sequence[int], part: Part, tally: Tally) -> Iterator[list[pa.Array]]:
        firm, date = self.header[:2]
        traits = {trait: self._of_firms(trait) for trait in _TRAITS if trait in self.header[2:]}
        for frame in self._frames([f for f in self.header[2:] if f not in traits], tally):
            frame = frame.assign(
                **{t: frame[firm].map(of).astype(TEXT) for t, of in traits.items()}
            )
            table = pa.Table.from_pandas(frame[list(self.header)], preserve_index=False)
            table = table.set_column(1, date, table[1].cast(pa.int32()).cast(pa.date32()))
            yield [table[i].combine_chunks() for i in columns]

    def _frames(self, fields: list[str], tally: Tally) -> Iterator[pd.DataFrame]:
        melted = chain.from_iterable(self._melt(sheet, tally) for sheet in self.sheets)
        if len(fields) == 1:
            yield from melted
            return
        frames = list(melted)
        joined, *others = (
            pd.concat(frame for frame in frames if field in frame).drop_duplicates()
            for field in fields
        )
        for other in others:
            joined = joined.merge(other, on=list(self.header[:2]), how="outer")
        yield from (joined[i : i + CHUNK_ROWS] for i in range(0, len(joined), CHUNK_ROWS))

    def _melt(self, sheet: Sheet, tally: Tally) -> Iterator[pd.DataFrame]:
        """Frames of one field each. An empty cell is no row."""
        firm, date = self.header[:2]
        tally.drop(f"{sheet.source.label}: a series that failed to download", sheet.failed)
        groups: dict[tuple[int, str], list[Series]] = {}
        for series in sheet.series:
            groups.setdefault((series.dates, series.field), []).append(series)
        kinds = {dates: KINDS[date] for dates, _ in groups}
        kinds |= {series.column: Kind.NUMBER for series in sheet.series}
        for field in {field for _, field in groups}:
            yield pd.DataFrame({firm: pd.array([], TEXT), date: np.empty(0), field: np.empty(0)})
        for parsed in CellReader(sheet.source, kinds, self.spelling, tally).read(WHOLE):
            for (dates, field), group in groups.items():
                days, bad_dates = parsed[dates]
                cells = (parsed[series.column] for series in group)
                values = np.column_stack([np.where(bad, np.nan, good) for good, bad in cells])
                row, at = np.nonzero(~np.isnan(values) & ~bad_dates[:, None])
                ids = pd.array([series.firm for series in group], dtype=TEXT)
                yield pd.DataFrame(
                    {firm: ids[at], date: days[row], field: values[row, at] * sheet.scale}
                )

    def _of_firms(self, trait: str) -> dict[str, str]:
        known: dict[str, str] = {}
        for series in chain.from_iterable(sheet.series for sheet in self.sheets):
            if value := getattr(series, trait):
                first = known.setdefault(series.firm, value)
                if trait == "currency" and first != value:
                    raise InputError(
                        f"{self.label}: the items of '{series.firm}' are in {first} and {value}, "
                        "not in one currency."
                    )
        return known


def stack(sheets: Sequence[Sheet], keys: tuple[str, str], spelling: Spelling) -> StackedSource:
    """`keys` are the fields that a series' firm and its dates become."""
    series = [one for sheet in sheets for one in sheet.series]
    traits = [trait for trait in _TRAITS if any(getattr(one, trait) for one in series)]
    header = (*keys, *dict.fromkeys(one.field for one in series), *traits)
    rows = sum(sheet.source.rows * len(sheet.series) for sheet in sheets)
    rows //= len({one.field for one in series})
    return StackedSource(sheets[0].source.file, header, rows, tuple(sheets), spelling)
