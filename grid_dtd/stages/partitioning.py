"""How the work is cut up. It depends on the inputs alone, so a run can resume on any cluster."""

import math
import zlib
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from grid_dtd.inputs.formats.source import Part
from grid_dtd.inputs.planning.reading import Reading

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


def by_bucket(table: pa.Table, buckets: int) -> list[pa.Table]:
    """The table's rows, by a hash of firm_id that is the same in every process."""
    firms = pc.dictionary_encode(table["firm_id"].combine_chunks())
    hashes = np.fromiter(map(zlib.crc32, firms.dictionary.cast(pa.binary()).to_pylist()), np.uint32)
    # NumPy sorts 16-bit integers by radix.
    bucket = (hashes % buckets).astype(np.min_scalar_type(buckets))[firms.indices.to_numpy()]
    ordered = table.take(np.argsort(bucket, kind="stable"))
    sizes = np.bincount(bucket, minlength=buckets)
    return [
        ordered.slice(stop - size, size) for size, stop in zip(sizes, sizes.cumsum(), strict=True)
    ]
