"""A work file: several tables in one object, any one of which is read without the others.

Repartitioning P input pieces into B buckets then takes P objects, not P × B. The layout is an
index of int64 offsets, then one Arrow IPC stream for each table. It never outlives a run.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa

from grid_dtd.store.place import Place

_OFFSET = np.dtype("<i8")
_OPTIONS = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)


def write_bundle(place: Place, tables: Iterable[pa.Table | pd.DataFrame]) -> None:
    streams = [_serialize(table) for table in tables]
    sizes = [_OFFSET.itemsize * (len(streams) + 1), *map(len, streams)]
    place.write(b"".join([np.cumsum(sizes, dtype=_OFFSET).tobytes(), *streams]))


def _serialize(table: pa.Table | pd.DataFrame) -> pa.Buffer:
    if isinstance(table, pd.DataFrame):
        table = pa.Table.from_pandas(table, preserve_index=False, nthreads=1)
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema.remove_metadata(), options=_OPTIONS) as writer:
        writer.write_table(table)
    return sink.getvalue()


def read_table(place: Place, index: int = 0) -> pa.Table:
    entry = place.read(index * _OFFSET.itemsize, (index + 2) * _OFFSET.itemsize)
    start, stop = np.frombuffer(entry, _OFFSET).tolist()
    options = pa.ipc.IpcReadOptions(use_threads=False)
    return pa.ipc.open_stream(place.read(start, stop), options=options).read_all()


def read_frame(place: Place, index: int = 0) -> pd.DataFrame:
    frame: pd.DataFrame = read_table(place, index).to_pandas(use_threads=False)
    return frame
