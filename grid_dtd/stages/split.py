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
from grid_dtd.stages.job import Job, Receipt, TaskTally
from grid_dtd.stages.partitioning import Piece, by_bucket
from grid_dtd.storage.bundle import Span, read_spans, write_bundle
from grid_dtd.storage.overlap import concurrently

Spans = Mapping[str, Sequence[Span]]  # by table

OF_PRICES = (
    "of_prices"  # marks what a file of prices says, which a short update does not read again
)

_WHOLE_TABLES = ("rates", "fx", LINKS)  # small, and not a firm's own
_FILES_AT_ONCE = 8
_SEEN = ("economies", "economies_of_prices")


def split(
    job: Job, index: int, tally: TaskTally, piece: Piece, links: Spans, most_rows: int
) -> Receipt:
    """At most about `most_rows` are in memory."""
    waiting: dict[str, list[pa.Table]] = defaultdict(list)
    files: dict[str, dict[str, list[int]]] = defaultdict(dict)
    seen = {kind: {name: set[str]() for name in ("rates", "firms", "sectors")} for kind in _SEEN}

    def flush(name: str) -> None:
        table = schemas.concatenate(name, waiting.pop(name))
        parts = (
            [table or None] if name in _WHOLE_TABLES else by_bucket(table, job.buckets, job.span)
        )
        file = f"{name}-{index}-{len(files[name])}"
        files[name][file] = write_bundle(job.file("split", file), parts)

    link_rows = gather(links)[LINKS].to_pandas(use_threads=False) if links[LINKS] else None
    for name, table in _tables(piece, link_rows, tally):
        waiting[name].append(table)
        names = seen[_SEEN[OF_PRICES in table.column_names]]
        if name in names:
            names[name].update(pc.unique(table["economy"]).drop_null().to_pylist())
        if name == "firms":
            names["sectors"].update(map(str, pc.unique(table["financial"]).drop_null().to_pylist()))
        if sum(map(len, waiting[name])) >= most_rows:
            flush(name)
    concurrently(flush, list(waiting), job.work.overlap)
    listed = {kind: {name: sorted(s) for name, s in names.items()} for kind, names in seen.items()}
    return {"files": files, **listed}


def _tables(
    piece: Piece, links: pd.DataFrame | None, tally: TaskTally
) -> Iterator[tuple[str, pa.Table]]:
    def read(reading: Reading, part: Part, tally: Tally) -> Iterator[tuple[str, pa.Table]]:
        for name, rows in read_tables(reading, part, links, tally):
            if (name, reading.table) == ("firms", "market"):
                rows[OF_PRICES] = 1
            if not rows.empty:
                yield name, schemas.to_arrow(name, rows)

    jobs = [(reading, part, Tally()) for reading, part in piece]
    if len(piece) == 1 or piece[0][0].source.file.place.is_local:
        for one in jobs:
            yield from read(*one)
    else:  # files that share a piece fit in memory together, so their downloads can overlap
        for tables in concurrently(lambda one: list(read(*one)), jobs, _FILES_AT_ONCE):
            yield from tables
    for reading, _, own in jobs:
        (tally.lasting if reading.table == "market" else tally).add(own)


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
