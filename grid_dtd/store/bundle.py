"""A work file: several tables in one object, any one of which can be read without the others.

Repartitioning P input pieces into B buckets then takes P objects, not P × B. The layout is an
index of int64 offsets, then one Arrow IPC stream for each table. It never outlives a run.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from grid_dtd.store.overlap import concurrently
from grid_dtd.store.place import Place

Tables = Iterable[pa.Table | pd.DataFrame | None]

_OFFSET = np.dtype("<i8")
_OPTIONS = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)


@dataclass(frozen=True)
class Span:
    """One table of a bundle. Whoever has it from the writer needs no request for the index."""

    place: Place
    start: int
    stop: int


def write_bundle(place: Place, tables: Tables) -> list[int]:
    """Gives the offsets between the tables. One that is None takes no room."""
    streams = [b"" if table is None else _serialize(table) for table in tables]
    sizes = [_OFFSET.itemsize * (len(streams) + 1), *map(len, streams)]
    offsets = np.cumsum(sizes, dtype=_OFFSET)
    place.write(b"".join([offsets.tobytes(), *streams]))
    return list(offsets.tolist())


def write_bundles(bundles: Mapping[Place, Tables]) -> None:
    concurrently(lambda place: write_bundle(place, bundles[place]), bundles, _overlap(bundles))


def read_spans(spans: Sequence[Span]) -> list[pa.Table]:
    def read(span: Span) -> pa.Table:
        return _parse(span.place.read_written(span.start, span.stop))

    return concurrently(read, spans, _overlap(span.place for span in spans))


def read_bundles(places: Sequence[Place]) -> list[list[pd.DataFrame]]:
    """All the tables of each."""
    return list(map(_frames, concurrently(Place.read_written, places, _overlap(places))))


def _overlap(places: Iterable[Place]) -> int:
    return next((place.overlap for place in places), 1)


def _frames(data: bytes) -> list[pd.DataFrame]:
    first = int(np.frombuffer(data, _OFFSET, count=1)[0])
    offsets = np.frombuffer(data, _OFFSET, count=first // _OFFSET.itemsize).tolist()
    streams = (memoryview(data)[start:stop] for start, stop in pairwise(offsets))
    return [_parse(stream).to_pandas(use_threads=False) for stream in streams]


def _serialize(table: pa.Table | pd.DataFrame) -> pa.Buffer:
    if isinstance(table, pd.DataFrame):
        table = pa.Table.from_pandas(table, preserve_index=False, nthreads=1)
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema.remove_metadata(), options=_OPTIONS) as writer:
        writer.write_table(table)
    return sink.getvalue()


def _parse(data: bytes | memoryview) -> pa.Table:
    options = pa.ipc.IpcReadOptions(use_threads=False)
    return pa.ipc.open_stream(pa.py_buffer(data), options=options).read_all()
