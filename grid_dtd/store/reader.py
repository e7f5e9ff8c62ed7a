"""Reading a result's files, and never one of another result: the folder may have been replaced."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import IO, Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from grid_dtd.errors import InputError
from grid_dtd.storage.overlap import concurrently
from grid_dtd.storage.place import Place
from grid_dtd.store import schema
from grid_dtd.store.periods import between, period
from grid_dtd.store.publication import STAGED_AT, Manifest, read_manifest

Firms = str | Iterable[str] | None

ROW_ORDER = [("firm_id", "ascending"), ("date", "ascending")]

_BUCKETS_AT_ONCE = 8


@dataclass(frozen=True)
class Folder:
    """Where one result's files are. It is small, and goes to workers."""

    place: Place
    result_id: str
    staged_at: str | None = None

    def read(self, name: str, columns: pa.Schema, writer: str | None = None) -> pa.Table:
        writer = schema.short_id(self.result_id) if writer is None else writer
        for folder in (*filter(None, [self.staged_at]), ""):
            place = (self.place / folder if folder else self.place) / name
            with contextlib.suppress(FileNotFoundError, pa.ArrowInvalid), place.open() as stream:
                if (table := _parse(stream, columns.names, writer)) is not None:
                    return schema.brought_up_to_date(table, columns)
        now = read_manifest(self.place)
        if now is not None and now.get("result_id", "") != self.result_id:
            raise InputError(f"{self.place} has been replaced by a new result. Open it again.")
        raise InputError(f"{self.place / name} is missing or damaged, so the result is not whole.")

    def read_parts(self, parts: list[str], columns: pa.Schema) -> list[pa.Table]:
        def read(part: str) -> pa.Table:
            return self.read(f"{schema.ROWS}/{part}", columns, schema.writer_of_part(part))

        return concurrently(read, parts, self.place.overlap)

    def read_bucket(
        self, parts: list[str], columns: pa.Schema, chosen: pc.Expression | None = None
    ) -> pa.Table:
        """Sorted by firm and date, if the columns hold the firm."""
        tables = self.read_parts(parts, columns)
        tables = tables if chosen is None else [table.filter(chosen) for table in tables]
        rows = pa.concat_tables(tables)
        if sum(map(bool, tables)) < 2 or "firm_id" not in columns.names:
            return rows
        ids = rows["firm_id"].combine_chunks().dictionary_encode()
        return rows.take(pc.sort_indices(pc.rank(ids.dictionary).take(ids.indices)))


def _parse(stream: IO[bytes], columns: list[str], writer: str) -> pa.Table | None:
    try:
        file = pq.ParquetFile(stream)
        written_by = (file.schema_arrow.metadata or {}).get(schema.RESULT_ID, b"").decode()
        if schema.short_id(written_by) != writer:
            return None
        return file.read(columns, use_threads=False).replace_schema_metadata()
    except OSError as error:  # Arrow's word for a damaged page; the stream knows if it was not
        raise pa.ArrowInvalid(error) from None


class Reader:
    def __init__(self, place: Place, manifest: Manifest) -> None:
        self.folder = Folder(place, manifest.get("result_id", ""), manifest.get(STAGED_AT))
        self.place, self.manifest, self.parts = place, manifest, schema.parts_by_bucket(manifest)
        self.columns = schema.row_schema(manifest["settings"].get("covariates", False))

    def firms(self) -> pd.DataFrame:
        return self.folder.read(schema.FIRMS, schema.FIRM_SCHEMA).to_pandas()

    def scan(
        self,
        firms: Firms = None,
        start: Any = None,
        end: Any = None,
        columns: list[str] | None = None,
    ) -> Iterator[pa.Table]:
        """The chosen rows, a bucket of firms at a time."""
        chosen, buckets = between(start, end), list(self.parts)
        if firms is not None:
            ids = self.known_ids(firms)
            chosen &= pc.field("firm_id").isin(pa.array(ids, pa.string()))
            holding = set(schema.bucket_of(ids, schema.buckets_of(self.manifest)).tolist())
            buckets = [b for b in buckets if b in holding] or buckets[:1]  # one gives the columns
        first = None if start is None else period("start", start).start_time
        wanted = pa.schema(map(self.columns.field, columns or self.columns.names))

        def read(bucket: int) -> pa.Table:
            return self.folder.read_bucket(
                schema.parts_from(self.parts[bucket], first), wanted, chosen
            )

        step = min(self.place.overlap, _BUCKETS_AT_ONCE)
        batches = (buckets[at : at + step] for at in range(0, len(buckets), step))
        return (table for batch in batches for table in concurrently(read, batch))

    def known_ids(self, firms: str | Iterable[str]) -> list[str]:
        listed = self.folder.read(schema.FIRMS, pa.schema([schema.FIRM_SCHEMA.field("firm_id")]))
        return ids_among(firms, listed["firm_id"].to_pylist(), str(self.place))


def ids_among(firms: str | Iterable[str], known: Iterable[str], holder: str) -> list[str]:
    ids = [str(firm) for firm in firms] if pd.api.types.is_list_like(firms) else [str(firms)]
    if unknown := sorted(set(ids).difference(known)):
        raise InputError(
            f"{holder} has no firm {', '.join(map(repr, unknown[:5]))}. "
            "Ids are text, with their leading zeros."
        )
    return ids
