"""A reading's rows, typed, under the names of its layout's fields."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from grid_dtd.inputs.cells.reader import CellReader, Choice, Spelling
from grid_dtd.inputs.cells.texts import as_list
from grid_dtd.inputs.fields import KEY_FIELDS, KINDS
from grid_dtd.inputs.formats.source import Part, Source
from grid_dtd.inputs.headings import plain_name
from grid_dtd.inputs.planning.reading import Reading, position_of
from grid_dtd.panel.ratios import ITEMS
from grid_dtd.panel.tally import Tally


def typed_rows(reading: Reading, part: Part, tally: Tally) -> Iterator[pd.DataFrame]:
    """Rows with their constants, less those that are empty, unreadable, unwanted or keyless."""
    source, layout = reading.source, reading.layout
    spelling = reading.section.spelling(reading.unit)
    used = [*((f, c) for f, cs in reading.stand_ins.items() for c in cs), *reading.columns.items()]
    kinds = {column: layout.kind(field) for field, column in used if field in reading.columns}
    fixed = {f: _constant(source, f, value, spelling) for f, value in reading.constants.items()}
    digits = "firm_id" in reading.columns and layout.padded.get(
        plain_name(reading.heading("firm_id"))
    )

    for parsed in CellReader(source, kinds, spelling, tally).read(part, list(_choices(reading))):
        rows = pd.DataFrame({f: parsed[c][0] for f, c in reading.columns.items()}, copy=False)
        unreadable = {field: parsed[column][1] for field, column in reading.columns.items()}
        for item in unreadable.keys() & set(ITEMS):  # it costs a ratio, and never a DTD
            rows[item] = rows[item].mask(unreadable.pop(item))
        keep = ~np.any([np.zeros(len(rows), bool), *unreadable.values()], axis=0)
        for field in rows.columns.intersection(list(reading.stand_ins)):
            for column in reading.stand_ins[field]:
                rows[field] = _filled(rows[field], pd.Series(parsed[column][0]))
        keep &= rows.notna().any(axis=1).to_numpy()
        for field in rows.columns.intersection(list(KEY_FIELDS)):
            keyless = keep & rows[field].isna().to_numpy()
            tally.drop(f"{source.label}, column '{reading.heading(field)}': empty", keyless)
            keep &= ~keyless
        rows = rows if keep.all() else rows[keep]
        if digits:
            rows = rows.assign(firm_id=_padded(rows["firm_id"], digits))
        if len(rows):
            yield rows.assign(**{field: one.repeat(len(rows)) for field, one in fixed.items()})


def _choices(reading: Reading) -> Iterator[Choice]:
    for name, wanted in reading.section.where.items():
        if (column := position_of(reading.source, name)) is not None:
            values = tuple(as_list(wanted))
            yield Choice(column, values, _unwanted(reading, name, values))
    for field, values in reading.layout.keep.items():
        if field in reading.columns:
            reason = _unwanted(reading, reading.heading(field), values)
            yield Choice(reading.columns[field], (*values, ""), reason)


def _unwanted(reading: Reading, heading: str, values: tuple[object, ...]) -> str:
    return f"{reading.table}: a row whose {heading} is not {' or '.join(map(str, values))}"


def _filled(values: pd.Series, stand_in: pd.Series) -> pd.Series:
    if values.dtype != "category":
        return values.fillna(stand_in)
    return values.astype(object).fillna(stand_in.astype(object)).astype("category")


def _padded(ids: "pd.Series[str]", digits: int) -> pd.Categorical:
    """Excel drops an id's leading zeros."""
    padded = [name.removesuffix(".0").zfill(digits) for name in ids.cat.categories]
    return pd.Categorical(padded)[ids.cat.codes]


def _constant(
    source: Source, field: str, value: object, spelling: Spelling
) -> "pd.Categorical | np.ndarray":
    """A constant, read as if it were a cell of the source."""
    config = replace(source, header=(f"constants.{field}",))
    reader = CellReader(config, {0: KINDS[field]}, replace(spelling, decimal="."), Tally())
    values, _ = reader.parse(0, pa.array([str(value)] * 2))  # two, so that a bad one is refused
    return values[:1]
