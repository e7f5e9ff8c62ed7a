"""Stage `split`: read a piece of the input, and file its rows by bucket of firms."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from grid_dtd.inputs.fields import LINKS
from grid_dtd.inputs.formats.source import Part
from grid_dtd.inputs.planning.reading import Reading
from grid_dtd.inputs.tables import schemas
from grid_dtd.inputs.tables.read import read_tables
from grid_dtd.panel.tally import Tally
from grid_dtd.stages.job import Job, Receipt
from grid_dtd.stages.partitioning import Piece, by_bucket
from grid_dtd.store.bundle import Span, read_spans, write_bundle
from grid_dtd.store.overlap import concurrently

Spans = Mapping[str, Sequence[Span]]  # by table

_WHOLE_TABLES = ("rates", "fx", LINKS)  # small, and not a firm's own
_FILES_AT_ONCE = 8


def split(
    job: Job, index: int, tally: Tally, piece: Piece, links: Spans, most_rows: int
) -> Receipt:
    """At most about `most_rows` are in memory."""
    waiting: dict[str, list[pa.Table]] = defaultdict(list)
    files: dict[str, dict[str, list[int]]] = defaultdict(dict)
    seen: dict[str, set[str]] = {"rates": set(), "firms": set(), "sectors": set()}

    def flush(name: str) -> None:
        table = schemas.concatenate(name, waiting.pop(name))
        parts = [table or None] if name in _WHOLE_TABLES else by_bucket(table, job.buckets)
        file = f"{name}-{index}-{len(files[name])}"
        files[name][file] = write_bundle(job.file("split", file), parts)

    link_rows = gather(links)[LINKS].to_pandas(use_threads=False) if links[LINKS] else None
    for name, table in _tables(piece, link_rows, tally):
        waiting[name].append(table)
        if name in seen:
            seen[name].update(pc.unique(table["economy"]).drop_null().to_pylist())
        if name == "firms":
            seen["sectors"].update(map(str, pc.unique(table["financial"]).drop_null().to_pylist()))
        if sum(map(len, waiting[name])) >= most_rows:
            flush(name)
    concurrently(flush, list(waiting), job.work.overlap)
    return {"files": files, "economies": {name: sorted(found) for name, found in seen.items()}}


def _tables(
    piece: Piece, links: pd.DataFrame | None, tally: Tally
) -> Iterator[tuple[str, pa.Table]]:
    def read(reading: Reading, part: Part, tally: Tally) -> Iterator[tuple[str, pa.Table]]:
        chunks = read_tables(reading, part, links, tally)
        return ((name, schemas.to_arrow(name, rows)) for name, rows in chunks if not rows.empty)

    if len(piece) == 1 or piece[0][0].source.file.place.is_local:
        for reading, part in piece:
            yield from read(reading, part, tally)
        return
    # Files that share a piece fit in memory together, so their downloads can overlap.
    jobs = [(reading, part, Tally()) for reading, part in piece]
    for tables in concurrently(lambda one: list(read(*one)), jobs, _FILES_AT_ONCE):
        yield from tables
    for _, _, own in jobs:
        tally.add(own)


def spans_of(
    job: Job, receipts: Sequence[Receipt], tables: Iterable[str], bucket: int = 0
) -> Spans:
    """Where `split` put one bucket's rows of some tables."""
    spans: dict[str, list[Span]] = {table: [] for table in tables}
    for table, found in spans.items():
        at = 0 if table in _WHOLE_TABLES else bucket
        for receipt in receipts:
            for name, offsets in receipt["files"].get(table, {}).items():
                if offsets[at] < offsets[at + 1]:
                    found.append(Span(job.file("split", name), offsets[at], offsets[at + 1]))
    return spans


def gather(spans: Spans) -> dict[str, pa.Table]:
    parts = iter(read_spans([span for found in spans.values() for span in found]))
    return {
        t: schemas.concatenate(t, list(islice(parts, len(found)))) for t, found in spans.items()
    }
