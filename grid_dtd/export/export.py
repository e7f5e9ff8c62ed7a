"""`grid-dtd export`."""

from collections.abc import Iterator
from pathlib import PurePosixPath

import pyarrow as pa

from grid_dtd.errors import InputError
from grid_dtd.export import writers
from grid_dtd.store import schema
from grid_dtd.store.folder import WORK
from grid_dtd.store.place import Place
from grid_dtd.store.result import ROW_ORDER, Firms, Result, place_of, scan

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
    result: Result, target: Place, firms: Firms, start: str | None, end: str | None
) -> tuple[int, list[str]]:
    """Returns the number of rows, and remarks. The file appears whole or not at all."""
    suffix = PurePosixPath(target.name).suffix.lower()
    if suffix not in _WRITERS:
        raise InputError(f"{target.name}: the name must end in {', '.join(_WRITERS)}.")
    _refuse_to_damage(result, target)
    count = sum(map(len, scan(result, firms, start, end, columns=["firm_id", "date"])))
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
    tables: Iterator[pa.Table] = filter(len, scan(result, firms, start, end))
    if count <= _SORTED_ROWS:
        tables = iter([pa.concat_tables(tables).sort_by(ROW_ORDER)])
    with target.draft() as path:
        return count, _WRITERS[suffix](tables, path)


def _refuse_to_damage(result: Result, target: Place) -> None:
    if (target.info() or {}).get("type") == "directory":
        raise InputError(f"{target} is a folder. Name a file.")
    own = (schema.ROWS, schema.SECTOR_DELTA, schema.FIRMS, WORK)
    if any(target.is_within(place_of(result) / name) for name in own):
        raise InputError(f"{target} is part of the result itself. Choose another name.")
