"""Parquet files, alone or in a folder that is partitioned by `column=value`."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import IO
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq

from grid_dtd.inputs.formats.files import File
from grid_dtd.inputs.formats.source import CHUNK_ROWS, WHOLE, Part, Source
from grid_dtd.panel.tally import Tally
from grid_dtd.storage.streams import RemoteStream

_MOST_PREFETCHED = 2**27
_MANY_ROWS, _REPETITIVE_BYTES = 1000, 4  # a value spelt out takes 4 bytes for its length alone
_BUFFER_BYTES = 2**20  # without one, Arrow loads a whole row group, however large


@dataclass(frozen=True)
class ParquetSource(Source):
    group_rows: tuple[int, ...]
    from_path: tuple[str | None, ...]  # the values of the header's last columns
    repetitive: tuple[str, ...] = ()  # columns of text, best left as dictionaries

    def parts(self, rows_each: int) -> list[Part]:
        parts, first, rows = [], 0, 0
        for group, size in enumerate(self.group_rows):
            if rows and rows + size > rows_each:
                parts.append((first, group))
                first, rows = group, 0
            rows += size
        return [*parts, (first, len(self.group_rows))]

    def chunks(self, columns: Sequence[int], part: Part, tally: Tally) -> Iterator[list[pa.Array]]:
        stored = len(self.header) - len(self.from_path)
        names = [self.header[i] for i in sorted(set(columns)) if i < stored]
        groups = range(len(self.group_rows)) if part == WHOLE else range(*part)
        with self.file.open() as stream:
            try:
                reader = pq.ParquetFile(
                    stream,
                    read_dictionary=[name for name in names if name in self.repetitive],
                    buffer_size=_BUFFER_BYTES,
                    pre_buffer=False,
                )
                if part != WHOLE:  # which may be only a look at the top
                    _prefetch(stream, reader.metadata, groups, names)
                for batch in reader.iter_batches(CHUNK_ROWS, groups, names, use_threads=False):
                    yield [
                        batch[self.header[i]]
                        if i < stored
                        else pa.repeat(
                            pa.scalar(self.from_path[i - stored], pa.string()), len(batch)
                        )
                        for i in columns
                    ]
            except (pa.ArrowInvalid, OSError) as error:
                raise _damaged(self.file, error) from None


def _damaged(file: File, error: Exception) -> Exception:
    """Arrow reports a damaged page as an OSError. If the storage failed, its stream says so."""
    return file.damaged(str(error).splitlines()[0])


def _prefetch(stream: IO[bytes], footer: pq.FileMetaData, groups: range, names: list[str]) -> None:
    """From a remote store, the wanted columns of a part are downloaded at once."""
    if isinstance(raw := getattr(stream, "raw", None), RemoteStream):
        row_groups = map(footer.row_group, groups)
        chunks = (group.column(i) for group in row_groups for i in range(group.num_columns))
        starts = [
            (chunk.dictionary_page_offset or chunk.data_page_offset, chunk.total_compressed_size)
            for chunk in chunks
            if chunk.path_in_schema in names
        ]
        if sum(size for _, size in starts) <= _MOST_PREFETCHED:
            raw.prefetch((start, start + size + io.DEFAULT_BUFFER_SIZE) for start, size in starts)


def open_parquet(file: File) -> ParquetSource:
    with file.open() as stream:
        try:
            reader = pq.ParquetFile(stream)
        except (pa.ArrowInvalid, OSError) as error:
            raise _damaged(file, error) from None
        names, footer = reader.schema_arrow.names, reader.metadata
    folders = (unquote(folder).partition("=") for folder in file.path.parts[:-1])
    from_path = {
        name: None if value == "__HIVE_DEFAULT_PARTITION__" else value
        for name, equals, value in folders
        if equals and name not in names
    }
    group_rows = tuple(footer.row_group(i).num_rows for i in range(footer.num_row_groups))
    header, values = (*names, *from_path), tuple(from_path.values())
    return ParquetSource(file, header, footer.num_rows, group_rows, values, _repetitive(footer))


def _repetitive(footer: pq.FileMetaData) -> tuple[str, ...]:
    if not footer.num_row_groups or footer.row_group(0).num_rows < _MANY_ROWS:
        return ()
    chunks = map(footer.row_group(0).column, range(footer.num_columns))
    return tuple(
        chunk.path_in_schema
        for chunk in chunks
        if chunk.physical_type == "BYTE_ARRAY"
        and chunk.total_uncompressed_size < _REPETITIVE_BYTES * chunk.num_values
    )
