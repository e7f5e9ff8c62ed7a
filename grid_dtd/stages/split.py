"""Stage `split`: read a piece of the input, and file its rows by bucket of firms."""

from collections import defaultdict

import pandas as pd
import pyarrow as pa

from grid_dtd.inputs.tables import SCHEMAS, Context, read_tables
from grid_dtd.panel.tally import Tally
from grid_dtd.stages.job import Job, Receipt
from grid_dtd.stages.partitioning import Piece, by_bucket
from grid_dtd.store.bundle import read_table, write_bundle

_WHOLE_TABLES = ("rates", "links")  # small, and not a firm's own


def split(
    job: Job,
    index: int,
    tally: Tally,
    piece: Piece,
    links: list[str],
    has_crsp: bool,
    most_rows: int,
) -> Receipt:
    """`links` names the files that hold the link table. At most about `most_rows` are in memory."""
    context = Context(gather(job, "links", links) if links else None, has_crsp)
    waiting: dict[str, list[pa.Table]] = defaultdict(list)
    files: dict[str, list[str]] = defaultdict(list)
    economies: dict[str, set[str]] = {"rates": set(), "firms": set()}

    def flush(name: str) -> None:
        table = pa.concat_tables(waiting.pop(name))
        files[name].append(f"{name}-{index}-{len(files[name])}")
        parts = [table] if name in _WHOLE_TABLES else by_bucket(table, job.buckets)
        write_bundle(job.file("split", files[name][-1]), parts)

    for reading, part in piece:
        for name, chunk in read_tables(reading, part, context, tally):
            if chunk.empty:
                continue
            waiting[name].append(_to_arrow(chunk, SCHEMAS[name]))
            if name in economies:
                economies[name].update(chunk["economy"].dropna().unique())
            if sum(map(len, waiting[name])) >= most_rows:
                flush(name)
    for name in list(waiting):
        flush(name)
    return {"files": files, "economies": {name: sorted(e) for name, e in economies.items()}}


def _to_arrow(chunk: pd.DataFrame, schema: pa.Schema) -> pa.Table:
    columns = [pa.array(chunk[field.name], from_pandas=True).cast(field.type) for field in schema]
    return pa.Table.from_arrays(columns, schema=schema)


def gather_table(job: Job, table: str, files: list[str], bucket: int = 0) -> pa.Table:
    """One bucket's rows of a table, from all the files that `split` wrote of it."""
    parts = [read_table(job.file("split", name), bucket) for name in files]
    return pa.concat_tables([SCHEMAS[table].empty_table(), *parts])


def gather(job: Job, table: str, files: list[str], bucket: int = 0) -> pd.DataFrame:
    return gather_table(job, table, files, bucket).to_pandas(use_threads=False)
