"""`grid-dtd export`."""

from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath
from typing import TYPE_CHECKING

import pandas as pd
import pyarrow as pa

from grid_dtd.errors import InputError
from grid_dtd.export import writers
from grid_dtd.storage.place import Place
from grid_dtd.store import schema
from grid_dtd.store.folder import refuse_to_damage
from grid_dtd.store.reader import ROW_ORDER, Firms
from grid_dtd.store.result import Result, aggregates, place_of, reader_of

if TYPE_CHECKING:
    from grid_dtd.prediction.forecaster import Forecaster

_WRITERS = {
    ".csv": writers.write_csv,
    ".parquet": writers.write_parquet,
    ".xlsx": writers.write_xlsx,
    ".dta": writers.write_stata,
}
_MOST_ROWS = {
    ".xlsx": (2**20 - 1, "an Excel sheet holds"),
    ".dta": (10_000_000, "a Stata file, which is built in memory, may have"),
}
_SORTED_ROWS = 250_000  # a larger export keeps each firm's rows together, but not firms in order


def export(
    result: Result,
    target: Place,
    firms: Firms,
    start: str | None,
    end: str | None,
    by: Sequence[str] | None = None,
    forecaster: "Forecaster | None" = None,
) -> tuple[int, list[str]]:
    """Returns the number of rows, and remarks. The file appears whole or not at all."""
    suffix, reader = PurePosixPath(target.name).suffix.lower(), reader_of(result)
    if suffix not in _WRITERS:
        raise InputError(f"{target.name}: the name must end in {', '.join(_WRITERS)}.")
    refuse_to_damage(place_of(result), target)
    tables: Iterator[pa.Table]
    remarks: list[str]
    if by is None:
        count, remarks = sum(map(len, reader.scan(firms, start, end, ["firm_id", "date"]))), []
        tables = filter(len, reader.scan(firms, start, end))
        if forecaster is not None:
            tables, remarks = map(forecaster.extend, tables), forecaster.remarks
        if 0 < count <= _SORTED_ROWS:
            tables = iter([pa.concat_tables(tables).sort_by(ROW_ORDER)])
    else:
        frame, remarks = aggregates(reader, by, firms, start, end)
        count, tables = len(frame), iter([_as_table(frame)])
    _refuse_count(count, result, target, suffix)
    with target.draft() as path:
        return count, remarks + _WRITERS[suffix](tables, path)


def _as_table(frame: pd.DataFrame) -> pa.Table:
    """A text that is always null is still a text."""
    table = pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata()
    texts = schema.TRAITS
    return table.cast(
        pa.schema(f.with_type(pa.string()) if f.name in texts else f for f in table.schema)
    )


def _refuse_count(count: int, result: Result, target: Place, suffix: str) -> None:
    if count == 0:
        span = f"{result.summary['first_date']} to {result.summary['last_date']}"
        raise InputError(
            f"No row matches the firms and dates asked for. The result runs from {span}."
        )
    most, reason = _MOST_ROWS.get(suffix, (count, ""))
    if count > most:
        raise InputError(
            f"{target.name} would have {count:,} rows, but {reason} {most:,}. "
            "Narrow it with --firms, --start or --end, or use .csv or .parquet."
        )
