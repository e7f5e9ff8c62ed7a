"""Reading a part of a source into our own tables: market, statements, rates, firms and links."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from grid_dtd.inputs import conventions
from grid_dtd.inputs.cells import CellReader
from grid_dtd.inputs.fields import BALANCE_SHEET, KEY_FIELDS
from grid_dtd.inputs.firms import FROM_FIRMS_TABLE, TRAITS, firm_facts
from grid_dtd.inputs.formats.source import Part, plain_name
from grid_dtd.inputs.links import clean_links, link_firms
from grid_dtd.inputs.rates import check_rate_unit
from grid_dtd.inputs.recognise import Reading
from grid_dtd.panel.tally import Tally

_TEXT, _REAL, _DAY = pa.string(), pa.float64(), pa.int32()

SCHEMAS = {
    "market": pa.schema(
        {"firm_id": _TEXT, "security": pa.int64(), "day": _DAY, "market_cap": _REAL}
    ),
    "statements": pa.schema(
        {
            "firm_id": _TEXT,
            "period_end": _DAY,
            **dict.fromkeys(["available_date", *BALANCE_SHEET], _REAL),
        }
    ),
    "firms": pa.schema(
        {"firm_id": _TEXT, "name": _TEXT, "economy": _TEXT, "financial": _REAL, "date": _DAY}
    ),
    "rates": pa.schema({"economy": _TEXT, "date": _DAY, "rate": _REAL}),
    "links": pa.schema(
        {"firm_id": _TEXT, "permno": pa.int64(), "permco": pa.int64(), "primary": pa.bool_()}
        | {"start": pa.int64(), "end": pa.int64()}
    ),
}


@dataclass(frozen=True)
class Context:
    """What reading one file needs to know of the others."""

    links: pd.DataFrame | None
    has_crsp: bool


def read_tables(
    reading: Reading, part: Part, context: Context, tally: Tally
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Chunks of rows, each with the name of the table whose schema it has."""
    table, unit = reading.layout.table, reading.section.unit or 1.0
    for rows in _typed_rows(reading, part, tally):
        if reading.layout.vendor == "crsp":
            rows = _name_crsp_firms(conventions.crsp(rows), context, tally)
        elif reading.layout.vendor == "compustat":
            rows = conventions.compustat(rows, context.has_crsp, tally)

        if table == "market":
            yield table, _market(rows, unit)
        elif table == "statements":
            yield table, _statements(rows, unit)
        elif table == "rates":
            check_rate_unit(rows["rate"], reading, tally)
            yield (
                table,
                rows.reindex(columns=SCHEMAS[table].names)
                .astype({"economy": "str"})
                .drop_duplicates(),
            )
        elif table == "links":
            yield table, clean_links(rows)

        if table == "firms":
            yield "firms", firm_facts(rows, FROM_FIRMS_TABLE)
        elif (
            table in ("market", "statements")
            and not rows.columns.intersection([*TRAITS, "sic", "sector"]).empty
        ):
            yield "firms", firm_facts(rows, rows["date" if "date" in rows else "period_end"])


def _typed_rows(reading: Reading, part: Part, tally: Tally) -> Iterator[pd.DataFrame]:
    """Rows with their constants, less those that are empty, unreadable or without a key."""
    source, constants = reading.source, reading.constants
    reader = CellReader(source, {c: f for f, c in reading.columns.items()}, reading.section, tally)
    fixed = {field: _constant(reading, field, value) for field, value in constants.items()}
    for parsed in reader.read(part):
        rows = pd.DataFrame({f: parsed[c][0] for f, c in reading.columns.items()}, copy=False)
        keep = ~np.any([unreadable for _, unreadable in parsed.values()], axis=0)
        keep &= rows.notna().any(axis=1).to_numpy()
        for field in rows.columns.intersection(list(KEY_FIELDS)):
            keyless = keep & rows[field].isna().to_numpy()
            tally.drop(
                f"{source.label}, column '{source.header[reading.columns[field]]}': empty", keyless
            )
            keep &= ~keyless
        rows = rows if keep.all() else rows[keep]
        if "firm_id" in rows and plain_name(source.header[reading.columns["firm_id"]]) == "gvkey":
            rows = rows.assign(firm_id=conventions.gvkeys(rows["firm_id"]))
        if len(rows):
            yield rows.assign(**{field: one.repeat(len(rows)) for field, one in fixed.items()})


def _constant(reading: Reading, field: str, value: object) -> "pd.Categorical | np.ndarray":
    """A constant, read as if it were a cell."""
    config = replace(reading.source, header=(f"constants.{field}",))
    reader = CellReader(config, {0: field}, replace(reading.section, decimal="."), Tally())
    values, _ = reader.parse(0, pa.array([str(value)] * 2))  # two, so that a bad one is refused
    return values[:1]


def _name_crsp_firms(rows: pd.DataFrame, context: Context, tally: Tally) -> pd.DataFrame:
    if "firm_id" in rows:  # by the config
        return rows
    if context.links is not None:
        return link_firms(rows, context.links, tally)
    companies = pd.Categorical(rows["permco" if "permco" in rows else "permno"])
    return rows.assign(firm_id=companies.rename_categories(str))


def _market(rows: pd.DataFrame, unit: float) -> pd.DataFrame:
    caps = rows["market_cap"] if "market_cap" in rows else rows["price"] * rows["shares"].clip(0)
    market = {"firm_id": rows["firm_id"], "security": rows.get("permno", 0), "day": rows["date"]}
    return pd.DataFrame({**market, "market_cap": caps * unit})


def _statements(rows: pd.DataFrame, unit: float) -> pd.DataFrame:
    if "period_end" not in rows:  # a daily table: in effect on the row's own date
        rows = rows.assign(period_end=rows["date"], available_date=rows["date"])
        rows = rows.dropna(subset=rows.columns.intersection(BALANCE_SHEET), how="all")
    sheets = rows.reindex(columns=SCHEMAS["statements"].names)
    if "book_equity" in rows:
        sheets = sheets.fillna({"total_liabilities": rows["total_assets"] - rows["book_equity"]})
    sheets[list(BALANCE_SHEET)] *= unit
    return sheets
