"""Stage `split`: read a piece of the input, and file its rows by bucket of firms."""

from collections import defaultdict

import pandas as pd
import pyarrow as pa

from grid_dtd.inputs.fields import LINKS
from grid_dtd.inputs.tables import schemas
from grid_dtd.inputs.tables.read import read_tables
from grid_dtd.panel.tally import Tally
from grid_dtd.stages.job import Job, Receipt
from grid_dtd.stages.partitioning import Piece, by_bucket
from grid_dtd.store.bundle import read_table, write_bundle

_WHOLE_TABLES = ("rates", "fx", LINKS)  # small, and not a firm's own


def split(
    job: Job, index: int, tally: Tally, piece: Piece, links: list[str], most_rows: int
) -> Receipt:
    """`links` names the files that hold the link table. At most about `most_rows` are in memory."""
    link_rows = gather(job, LINKS, links) if links else None
    waiting: dict[str, list[pa.Table]] = defaultdict(list)
    files: dict[str, list[str]] = defaultdict(list)
    seen: dict[str, set[str]] = {"rates": set(), "firms": set(), "sectors": set()}

    def flush(name: str) -> None:
        table = schemas.concatenate(name, waiting.pop(name))
        files[name].append(f"{name}-{index}-{len(files[name])}")
        parts = [table] if name in _WHOLE_TABLES else by_bucket(table, job.buckets)
        write_bundle(job.file("split", files[name][-1]), parts)

    for reading, part in piece:
        for name, chunk in read_tables(reading, part, link_rows, tally):
            if chunk.empty:
                continue
            waiting[name].append(schemas.to_arrow(name, chunk))
            if name in seen:
                seen[name].update(chunk["economy"].dropna().unique())
            if name == "firms":
                seen["sectors"].update(map(str, chunk["financial"].dropna().unique()))
            if sum(map(len, waiting[name])) >= most_rows:
                flush(name)
    for name in list(waiting):
        flush(name)
    return {"files": files, "economies": {name: sorted(e) for name, e in seen.items()}}


def gather_table(job: Job, table: str, files: list[str], bucket: int = 0) -> pa.Table:
    """One bucket's rows of a table, from all the files that `split` wrote of it."""
    parts = [read_table(job.file("split", name), bucket) for name in files]
    return schemas.concatenate(table, parts)


def gather(job: Job, table: str, files: list[str], bucket: int = 0) -> pd.DataFrame:
    return gather_table(job, table, files, bucket).to_pandas(use_threads=False)
