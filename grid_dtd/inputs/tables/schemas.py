"""The columns of our own tables, as they pass from `split` to `clean`."""

import numpy as np
import pandas as pd
import pyarrow as pa

from grid_dtd.inputs.fields import BALANCE_SHEET
from grid_dtd.panel.ratios import FLOWS, ITEMS

_TEXT, _REAL, _DAY = pa.string(), pa.float64(), pa.int32()
_REPEATED = pa.dictionary(pa.int32(), _TEXT)

_ALWAYS = {
    "market": {"firm_id": _REPEATED, "day": _DAY, "market_cap": _REAL},
    "statements": {
        "firm_id": _REPEATED,
        "period_end": _DAY,
        **dict.fromkeys(["available_date", *BALANCE_SHEET], _REAL),
    },
    "firms": {
        "firm_id": _REPEATED,
        "name": _TEXT,
        "economy": _TEXT,
        "financial": _REAL,
        "group": _TEXT,
        "date": _DAY,
    },
    "rates": {"economy": _TEXT, "date": _DAY, "rate": _REAL},
    "shares": {"firm_id": _REPEATED, "date": _DAY, "shares": _REAL},
    "fx": {"currency": _TEXT, "date": _DAY, "per_base": _REAL},
    "income": {
        "firm_id": _REPEATED,
        "period_end": _DAY,
        **dict.fromkeys(["available_date", "period_months", *FLOWS], _REAL),
    },
}
# Stored only where a file has them, so that other files do not pay for them. An absent whole
# number is 0.
_SOMETIMES = {
    "security": pa.int64(),  # the share class
    "price": _REAL,  # that waits for its share count
    "shares": _REAL,
    "currency": _REPEATED,
    "dating": pa.int8(),  # a panel.cleaning.flat.Dating
    "precedence": _REAL,  # of statements with the same dates, the lowest is taken
    "unsized": pa.int8(),  # its table has no total assets
    "of_prices": pa.int8(),  # a fact about a firm comes from a file of prices
    "unit_of": _TEXT,  # the heading of rates whose unit their values must show
    **dict.fromkeys(ITEMS, _REAL),
}
TABLES = tuple(_ALWAYS)


def to_arrow(table: str, rows: pd.DataFrame) -> pa.Table:
    """A vendor's own table has whatever columns the vendor gives it."""
    if table not in _ALWAYS:
        return pa.Table.from_pandas(rows, preserve_index=False).replace_schema_metadata()
    sometimes = {name: kind for name, kind in _SOMETIMES.items() if name in rows}
    types = _ALWAYS[table] | sometimes | _ALWAYS[table]
    return pa.table({name: _column(rows[name], kind) for name, kind in types.items()})


def _column(values: pd.Series, kind: pa.DataType) -> pa.Array:
    array = pa.array(values, from_pandas=True)
    if kind == _REPEATED and not pa.types.is_dictionary(array.type):
        array = array.cast(_TEXT).dictionary_encode()
    return array.cast(kind)


def firm_codes(table: pa.Table) -> tuple[pa.Array, np.ndarray]:
    """The ids that have a row, and each row's position among them."""
    ids = table["firm_id"].unify_dictionaries().combine_chunks()
    codes = ids.indices.to_numpy()
    used = np.bincount(codes, minlength=len(ids.dictionary)) > 0
    if used.all():
        return ids.dictionary, codes
    return ids.dictionary.filter(pa.array(used)), (np.cumsum(used, dtype=np.int32) - 1)[codes]


def concatenate(table: str, parts: list[pa.Table]) -> pa.Table:
    empty = pa.schema(_ALWAYS.get(table, {})).empty_table()
    whole = pa.concat_tables([empty, *parts], promote_options="permissive")
    for at, field in enumerate(whole.schema):
        if field.name in _SOMETIMES and pa.types.is_integer(field.type) and whole[at].null_count:
            whole = whole.set_column(at, field, whole[at].fill_null(0))
    return whole
