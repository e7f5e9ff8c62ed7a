"""How the work is cut up. It depends on the inputs alone, so a run can resume on any cluster."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa

from grid_dtd.inputs.formats.source import Part
from grid_dtd.inputs.planning.reading import Reading
from grid_dtd.inputs.tables.schemas import firm_codes
from grid_dtd.kernels.days import Ints
from grid_dtd.panel.keys import stable_order
from grid_dtd.store.schema import bucket_of

Piece = list[tuple[Reading, Part]]

_LEAST_PIECES = 32
_MOST_FILES = 200  # in one piece, as opening a file takes time too


@dataclass(frozen=True)
class Partitioning:
    """These sizes bound a worker's memory, whatever the size of the history."""

    piece_rows: int = 4_000_000
    bucket_rows: int = 500_000

    def buckets(self, market_rows: int) -> int:
        # A small history is cut finer, so that it too keeps several workers busy.
        fine = min(16, math.ceil(8 * market_rows / self.bucket_rows))
        return max(1, fine, math.ceil(market_rows / self.bucket_rows))

    def pieces(self, readings: list[Reading]) -> list[Piece]:
        """Large files are cut and small ones gathered. The largest piece goes first."""
        # Each bucket reads from every piece, so a large history is cut into few. A smaller one is
        # cut finer, so that it too keeps several workers busy.
        total = sum(reading.source.rows for reading in readings)
        most = min(max(total // _LEAST_PIECES, self.piece_rows // 2), self.piece_rows)
        sized = []
        for reading in readings:
            parts = reading.source.parts(most)
            sized += [(reading.source.rows / len(parts), reading, part) for part in parts]
        pieces: list[Piece] = []
        room = 0.0
        for rows, reading, part in sorted(sized, key=lambda item: -item[0]):
            if not pieces or rows > room or len(pieces[-1]) == _MOST_FILES:
                pieces.append([])
                room = most
            pieces[-1].append((reading, part))
            room -= rows
        return pieces


def by_bucket(table: pa.Table, buckets: int, span: int) -> list[pa.Table | None]:
    """Each `span` buckets' rows, if any, with only their own firms in the dictionary of ids.

    A firm's rows come together, which makes them smaller to store and quicker to sort.
    """
    ids, codes = firm_codes(table)
    of_firm, buckets = bucket_of(ids.to_pylist(), buckets) // span, -(-buckets // span)
    firm_order, firm_bounds = _grouped(of_firm, buckets)
    rank = np.argsort(firm_order).astype(np.min_scalar_type(len(ids)))
    order, row_bounds = _grouped(rank.take(codes), len(ids))
    position = np.arange(len(ids)) - firm_bounds[of_firm[firm_order]]
    ids, codes = ids.take(firm_order), position.astype(np.int32).repeat(np.diff(row_bounds))
    rest, bounds = (
        table.drop_columns("firm_id").combine_chunks().take(order),
        row_bounds[firm_bounds],
    )
    return [
        rest[start:stop].add_column(
            0, "firm_id", pa.DictionaryArray.from_arrays(codes[start:stop], ids[first:last])
        )
        if start < stop
        else None
        for (start, stop), (first, last) in zip(
            pairwise(bounds.tolist()), pairwise(firm_bounds.tolist()), strict=True
        )
    ]


def _grouped(group: np.ndarray, groups: int) -> tuple[Ints, Ints]:
    """The order that sorts by group, and the bounds between the groups in that order."""
    return stable_order(group), np.append(0, np.bincount(group, minlength=groups).cumsum())
