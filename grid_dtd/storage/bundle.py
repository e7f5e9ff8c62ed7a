"""A work file: several tables in one object, any one of which can be read without the others.

Repartitioning P input pieces into B buckets then takes P objects, not P × B. The layout is an
index of int64 offsets, then one Arrow IPC stream for each table.
Only the code that wrote one reads it.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from grid_dtd.storage.overlap import concurrently
from grid_dtd.storage.place import Data, Place

Tables = Iterable[pa.Table | pd.DataFrame | None]

_OFFSET = np.dtype("<i8")
_OPTIONS = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)


@dataclass(frozen=True)
class Span:
    """One table of a bundle. Whoever has it from the writer needs no request for the index."""

    place: Place
    start: int
    stop: int


def bundled(tables: Tables) -> bytes:
    """A table that is None takes no room."""
    streams = [b"" if table is None else _serialize(table) for table in tables]
    sizes = [_OFFSET.itemsize * (len(streams) + 1), *map(len, streams)]
    return b"".join([np.cumsum(sizes, dtype=_OFFSET).tobytes(), *streams])


def write_bundle(place: Place, tables: Tables) -> list[int]:
    """Gives the offsets between the tables."""
    place.write(data := bundled(tables))
    return _offsets(data)


def write_bundles(bundles: Mapping[Place, Tables]) -> None:
    write_files({place: partial(bundled, tables) for place, tables in bundles.items()})


def write_files(files: Mapping[Place, Callable[[], Data]]) -> None:
    concurrently(lambda place: place.write(files[place]()), files, _overlap(files))


def read_spans(spans: Sequence[Span]) -> list[pa.Table]:
    def read(span: Span) -> pa.Table:
        return _parse(span.place.read_written(span.start, span.stop))

    return concurrently(read, spans, _overlap(span.place for span in spans))


def read_bundles(places: Sequence[Place]) -> list[list[pd.DataFrame]]:
    """All the tables of each."""
    return list(map(_frames, concurrently(Place.read_written, places, _overlap(places))))


def _overlap(places: Iterable[Place]) -> int:
    return next((place.overlap for place in places), 1)


def _offsets(data: bytes) -> list[int]:
    first = int(np.frombuffer(data, _OFFSET, count=1)[0])
    return list(np.frombuffer(data, _OFFSET, count=first // _OFFSET.itemsize).tolist())


def _frames(data: bytes) -> list[pd.DataFrame]:
    streams = (memoryview(data)[start:stop] for start, stop in pairwise(_offsets(data)))
    return [as_frame(_parse(stream)) for stream in streams]


def as_frame(table: pa.Table) -> pd.DataFrame:
    """Numbers are not copied where they need not be, and are then read-only."""
    if all(pa.types.is_primitive(kind) for kind in table.schema.types):
        return pd.DataFrame({n: table[n].to_numpy() for n in table.column_names}, copy=False)
    return table.to_pandas(use_threads=False)


def _as_table(frame: pd.DataFrame) -> pa.Table:
    """A NaN stays one, which saves a pass each way."""
    return pa.table(
        {
            str(name): column.to_numpy() if column.dtype.kind in "fiu" else pa.array(column)
            for name, column in frame.items()
        }
    )


def _serialize(table: pa.Table | pd.DataFrame) -> pa.Buffer:
    if isinstance(table, pd.DataFrame):
        table = _as_table(table)
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema.remove_metadata(), options=_OPTIONS) as writer:
        writer.write_table(table)
    return sink.getvalue()


def _parse(data: Data) -> pa.Table:
    options = pa.ipc.IpcReadOptions(use_threads=False)
    return pa.ipc.open_stream(pa.py_buffer(data), options=options).read_all()
