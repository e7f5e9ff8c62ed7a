"""A finished run, as users hold it."""

import warnings
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa

from grid_dtd.errors import InputError
from grid_dtd.storage.place import PathLike, Place
from grid_dtd.store import aggregation, schema
from grid_dtd.store.folder import WORK
from grid_dtd.store.periods import period
from grid_dtd.store.publication import STAGED_AT, Manifest, read_manifest
from grid_dtd.store.reader import ROW_ORDER, Firms, Folder, Reader

if TYPE_CHECKING:
    import dask.dataframe as dd


class Result:
    """The rows, sector δ and summary of a finished run. Get one from `run` or `open_result`."""

    def __init__(self, place: Place, summary: dict[str, Any]) -> None:
        self._reader = Reader(place, summary)
        self.summary = {key: value for key, value in summary.items() if key != STAGED_AT}
        """The contents of run.json."""

    def __repr__(self) -> str:
        rows, firms = self.summary["rows"], self.summary["firms"]
        return f"<grid_dtd result at {self._reader.place}: {rows:,} rows, {firms:,} firms>"

    def dtd(self, firms: Firms = None, start: Any = None, end: Any = None) -> pd.DataFrame:
        """Rows sorted by firm and date: all, or those of some firms and dates, both ends included.

        A year or a month, such as "2008" or "2008-09", stands for the whole of it.
        """
        table = pa.concat_tables(self._reader.scan(firms, start, end))
        rows: pd.DataFrame = table.sort_by(ROW_ORDER).to_pandas()
        return rows

    def explain(self, firms: Firms = None, start: Any = None, end: Any = None) -> pd.DataFrame:
        """Each `change` in DTD since the firm's previous estimate, split into parts that add up.

        The parts are `market_cap`, `balance_sheet`, `rate`, `delta` and `sigma`.
        """
        from grid_dtd.estimators.attribution import attribute_changes  # loads Numba
        from grid_dtd.estimators.methods import distance_of

        distance, tables = distance_of(self.summary["settings"]), self._reader.scan(firms, end=end)
        changes = pd.concat(attribute_changes(table.to_pandas(), distance) for table in tables)
        if start is not None:  # only now: the first change needs the row before it
            changes = changes[changes["date"] >= period("start", start).start_time]
        return changes.sort_values(["firm_id", "date"], ignore_index=True)

    def aggregate(
        self, by: str | Iterable[str] = ("economy", "sector"), start: Any = None, end: Any = None
    ) -> pd.DataFrame:
        """DTD across the `ok` firms, for each date and each value of `by`.

        `by` names any of `economy`, `sector` and `group`, or none for the whole market. The columns
        are `count`, the percentiles `dtd_p10` to `dtd_p90`, and the weighted means
        `dtd_by_market_cap` and `dtd_by_default_point`.
        """
        table, remarks = aggregates(self._reader, by, None, start, end)
        for remark in remarks:
            warnings.warn(remark, stacklevel=2)
        return table

    def what_if(
        self,
        market_cap: float = 1,
        liabilities: float = 1,
        sigma: float = 1,
        rate: float = 0,
        firms: Firms = None,
        start: Any = None,
        end: Any = None,
    ) -> pd.DataFrame:
        """Each `ok` row's `dtd_before`, `dtd_after` and `change` under a shock, with no refit.

        The market cap, the default point and σ are multiplied by the first three arguments, and
        `rate` is added to the rate.
        """
        from grid_dtd.estimators import what_if  # loads Numba
        from grid_dtd.estimators.methods import distance_of

        what_if.check_shocks(rate, market_cap=market_cap, liabilities=liabilities, sigma=sigma)
        shocks = distance_of(self.summary["settings"]), market_cap, liabilities, sigma, rate
        tables = self._reader.scan(firms, start, end, [*what_if.COLUMNS, *what_if.INPUTS])
        rows = pd.concat(what_if.shocked(table.to_pandas(), *shocks) for table in tables)
        return rows.sort_values(["firm_id", "date"], ignore_index=True)

    def to_dask(self) -> "dd.DataFrame":
        """All rows, lazily. A firm's rows are in one partition, in date order."""
        import dask.dataframe as dd

        reader = self._reader
        rows: dd.DataFrame = dd.from_map(
            partial(_partition, reader.folder, reader.columns),
            list(reader.parts.values()),
            meta=reader.columns.empty_table().to_pandas(),
            label="read-dtd",
        )
        return rows

    def sector_delta(self) -> pd.DataFrame:
        """δ for each economy, sector, group and month. It is empty for a method that has no δ."""
        return self._reader.folder.read(schema.SECTOR_DELTA, schema.SECTOR_DELTA_SCHEMA).to_pandas()


def _partition(
    folder: Folder, every: pa.Schema, parts: list[str], columns: list[str] | None = None
) -> pd.DataFrame:
    """Dask passes `columns` when it needs only some. The firm's then still gives the order."""
    names = every.names if columns is None else columns
    wanted = pa.schema(map(every.field, dict.fromkeys(["firm_id", *names])))
    return folder.read_bucket(parts, wanted).to_pandas()[names]


def open_result(out: PathLike) -> Result:
    """Open the result in a folder, local or at an fsspec URL."""
    place = Place.of(out)
    summary = read_manifest(place)
    if summary is None and WORK in place.names():
        raise InputError(f"{place} holds an unfinished run. Run the same command to resume it.")
    if summary is None:
        raise InputError(f"{place} holds no result: it has no {schema.MANIFEST} of grid_dtd's.")
    refuse_later_format(place, summary)
    return Result(place, summary)


def refuse_later_format(
    place: Place, manifest: Manifest, newest: int = schema.FORMAT_VERSION
) -> None:
    if manifest["format_version"] > newest:
        raise InputError(
            f"{place} has format {manifest['format_version']}, from grid_dtd "
            f"{manifest['package_version']}. Upgrade grid_dtd to open it."
        )


def reader_of(result: Result) -> Reader:
    return result._reader


def place_of(result: Result) -> Place:
    return result._reader.place


def aggregates(
    reader: Reader, by: str | Iterable[str], firms: Firms, start: Any, end: Any
) -> tuple[pd.DataFrame, list[str]]:
    """With any remarks for the user."""
    names, listed = aggregation.groupings(by), reader.firms()
    if firms is not None:
        listed = listed[listed["firm_id"].isin(firms := reader.known_ids(firms))]
    tables = reader.scan(firms, start, end, aggregation.COLUMNS)
    table = aggregation.aggregate(tables, listed, names, reader.manifest["rows"])
    return table, aggregation.mixed_economies(listed, names)
