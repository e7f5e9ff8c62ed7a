"""A finished run, opened for reading."""

import contextlib
import re
from collections.abc import Iterable, Iterator
from typing import IO, TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from grid_dtd.errors import InputError
from grid_dtd.store import schema
from grid_dtd.store.folder import WORK
from grid_dtd.store.overlap import concurrently
from grid_dtd.store.place import PathLike, Place
from grid_dtd.store.publication import STAGED_AT, read_manifest

if TYPE_CHECKING:
    import dask.dataframe as dd

Firms = str | Iterable[str] | None

_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/]?([Qq][1-4]|\d\d?)(?:[-/]?(\d\d?))?)?(?:[ T]00:00:00)?")
_FILES_AT_ONCE = 8
ROW_ORDER = [("firm_id", "ascending"), ("date", "ascending")]


class Result:
    """The rows, sector δ and summary of a finished run. Get one from `run` or `open_result`."""

    def __init__(self, place: Place, summary: dict[str, Any]) -> None:
        self._place = place
        self._staged_at = summary.get(STAGED_AT)
        self.summary = {key: value for key, value in summary.items() if key != STAGED_AT}
        """The contents of run.json."""

    def __repr__(self) -> str:
        rows, firms = self.summary["rows"], self.summary["firms"]
        return f"<grid_dtd result at {self._place}: {rows:,} rows, {firms:,} firms>"

    def dtd(self, firms: Firms = None, start: Any = None, end: Any = None) -> pd.DataFrame:
        """Rows sorted by firm and date: all, or those of some firms and dates, both ends included.

        A year or a month, such as "2008" or "2008-09", stands for the whole of it.
        """
        table = pa.concat_tables(scan(self, firms, start, end))
        rows: pd.DataFrame = table.sort_by(ROW_ORDER).to_pandas()
        return rows

    def explain(self, firms: Firms = None, start: Any = None, end: Any = None) -> pd.DataFrame:
        """Each `change` in DTD since the firm's previous estimate, split into parts that add up.

        The parts are `market_cap`, `balance_sheet`, `rate`, `delta` and `sigma`.
        """
        from grid_dtd.estimators.attribution import attribute_changes  # loads Numba

        method, tables = self.summary["settings"]["method"], scan(self, firms, end=end)
        changes = pd.concat(attribute_changes(table.to_pandas(), method) for table in tables)
        if start is not None:  # only now: the first change needs the row before it
            changes = changes[changes["date"] >= _period("start", start).start_time]
        return changes.sort_values(["firm_id", "date"], ignore_index=True)

    def to_dask(self) -> "dd.DataFrame":
        """All rows, lazily. A firm's rows are in one partition, in date order."""
        import dask.dataframe as dd

        rows: dd.DataFrame = dd.read_parquet([(_folder(self) / n).url for n in _parts(self)])
        absent = schema.ROW_SCHEMA.empty_table().drop_columns(list(rows.columns)).to_pandas()
        for name, kind in absent.dtypes.items():  # format 1 lacks some
            rows[name] = pd.NaT if kind.kind == "M" else float("nan")
        return rows.astype(absent.dtypes.to_dict())

    def sector_delta(self) -> pd.DataFrame:
        """δ for each economy, sector, group and month. It is empty for a method that has no δ."""
        return _read(self, schema.SECTOR_DELTA, schema.SECTOR_DELTA_SCHEMA).to_pandas()


def open_result(out: PathLike) -> Result:
    """Open the result in a folder, local or at an fsspec URL."""
    place = Place.of(out)
    summary = read_manifest(place)
    if summary is None and WORK in place.names():
        raise InputError(f"{place} holds an unfinished run. Run the same command to resume it.")
    if summary is None:
        raise InputError(f"{place} holds no result: it has no {schema.MANIFEST} of grid_dtd's.")
    if summary["format_version"] > schema.FORMAT_VERSION:
        raise InputError(
            f"{place} has format {summary['format_version']}, from grid_dtd "
            f"{summary['package_version']}. Upgrade grid_dtd to open it."
        )
    return Result(place, summary)


def place_of(result: Result) -> Place:
    return result._place


def read_firms(result: Result) -> pd.DataFrame:
    return _read(result, schema.FIRMS, schema.FIRM_SCHEMA).to_pandas()


def scan(
    result: Result,
    firms: Firms = None,
    start: Any = None,
    end: Any = None,
    columns: list[str] | None = None,
) -> Iterator[pa.Table]:
    """The chosen rows, a file at a time."""
    chosen, parts = pc.scalar(True), result.summary["parts"]
    if firms is not None:
        ids = known_ids(result, firms)
        chosen &= pc.field("firm_id").isin(pa.array(ids, pa.string()))
        parts = schema.parts_holding(ids, result.summary) or parts[:1]  # one gives the columns
    if start is not None:
        chosen &= pc.field("date") >= _period("start", start).start_time.to_pydatetime()
    if end is not None:
        chosen &= pc.field("date") <= _period("end", end).end_time.floor("s").to_pydatetime()

    wanted = pa.schema(map(schema.ROW_SCHEMA.field, columns or schema.ROW_SCHEMA.names))

    def read(name: str) -> pa.Table:
        return _read(result, f"{schema.ROWS}/{name}", wanted).filter(chosen)

    step = min(result._place.overlap, _FILES_AT_ONCE)
    batches = (parts[first : first + step] for first in range(0, len(parts), step))
    return (table for batch in batches for table in concurrently(read, batch))


def known_ids(result: Result, firms: str | Iterable[str]) -> list[str]:
    ids = [str(firm) for firm in firms] if pd.api.types.is_list_like(firms) else [str(firms)]
    listed = _read(result, schema.FIRMS, pa.schema([schema.FIRM_SCHEMA.field("firm_id")]))
    if unknown := sorted(set(ids).difference(listed["firm_id"].to_pylist())):
        raise InputError(
            f"{result._place} has no firm {', '.join(map(repr, unknown[:5]))}. "
            "Ids are text, with their leading zeros."
        )
    return ids


def _period(name: str, value: Any) -> pd.Period:
    period = None
    with contextlib.suppress(ValueError, TypeError, OverflowError):
        if not isinstance(value, str | int):
            period = pd.Period(value, "D")
        elif parts := _YEAR_FIRST.fullmatch(str(value).strip()):  # pandas reads 200809 as a day
            period = pd.Period("-".join(filter(None, parts.groups())))
    if not isinstance(period, pd.Period):
        raise InputError(f"`{name}` is {value!r}, which is not a date such as 2008-09-30.")
    return period


def _parts(result: Result) -> list[str]:
    return [f"{schema.ROWS}/{name}" for name in result.summary["parts"]]


def _folder(result: Result) -> Place:
    """Where its files are now."""
    if (
        result._staged_at
        and (read_manifest(result._place) or {}).get(STAGED_AT) != result._staged_at
    ):
        result._staged_at = None
    return result._place / result._staged_at if result._staged_at else result._place


def _read(result: Result, name: str, columns: pa.Schema) -> pa.Table:
    """Never a file of another result: the folder may have been overwritten since it was opened."""
    own_id = result.summary.get("result_id", "")
    for folder in (*filter(None, [result._staged_at]), ""):
        place = (result._place / folder if folder else result._place) / name
        with contextlib.suppress(FileNotFoundError, pa.ArrowInvalid), place.open() as stream:
            if (table := _parse(stream, columns.names, own_id)) is not None:
                return schema.brought_up_to_date(table, columns)
    if (read_manifest(result._place) or result.summary).get("result_id", "") != own_id:
        raise InputError(f"{result._place} has been replaced by a new result. Open it again.")
    raise InputError(f"{result._place / name} is missing or damaged, so the result is not whole.")


def _parse(stream: IO[bytes], columns: list[str], result_id: str) -> pa.Table | None:
    try:
        file = pq.ParquetFile(stream)
        if (file.schema_arrow.metadata or {}).get(schema.RESULT_ID, b"").decode() != result_id:
            return None
        return file.read(columns, use_threads=False).replace_schema_metadata()
    except OSError as error:  # Arrow's word for a damaged page; the stream knows if it was not
        raise pa.ArrowInvalid(error) from None
