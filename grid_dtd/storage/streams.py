"""Streams that remember a fault of the storage beneath them.

Arrow, zipfile and pandas report whatever goes wrong in a read as a damaged file. So whoever opens
one of these asks it afterwards whether the storage was to blame.
"""

import io
from collections.abc import Callable, Iterable
from typing import Any

from grid_dtd.storage.overlap import concurrently

Range = tuple[int, int]

_FIRST_READ, _LONGEST_READ = 2**16, 2**24
_GAP = 2**18  # a shorter one costs less to download than another request does


class LocalStream(io.FileIO):
    fault: OSError | None = None

    def readinto(self, buffer: Any) -> int | None:
        try:
            return super().readinto(buffer)
        except OSError as error:
            self.fault = error
            raise


class RemoteStream(io.RawIOBase):
    """Reads ahead only as far as it has been read in a row, so a look at the top stays small."""

    fault: OSError | None = None

    def __init__(self, read: Callable[[int, int], bytes], size: int) -> None:
        self._read, self._size, self._position = read, size, 0
        self._held: dict[int, bytes] = {}  # by their first byte
        self._ahead, self._last_stop = _FIRST_READ, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, self._size)[whence]
        if position < 0:
            raise OSError("A position before the start of the file.")
        self._position = position
        return position

    def readall(self) -> bytes:
        buffer = bytearray(max(self._size - self._position, 0))
        return bytes(buffer[: self.readinto(buffer)])

    def readinto(self, buffer: Any) -> int:
        target, done = memoryview(buffer).cast("B"), 0
        wanted = max(min(len(target), self._size - self._position), 0)
        while done < wanted:
            data = self._at(self._position, wanted - done)
            target[done : done + len(data)] = data
            done, self._position = done + len(data), self._position + len(data)
        return done

    def prefetch(self, ranges: Iterable[Range]) -> None:
        """Download at once what is about to be read, in place of what is held."""
        merged: list[Range] = []
        for start, stop in sorted(ranges):
            if merged and start - merged[-1][1] < _GAP:
                start = merged.pop()[0]
            merged.append((start, min(stop, self._size)))
        self._held = dict(concurrently(lambda one: self._fetch(*one), merged))

    def _at(self, position: int, count: int) -> memoryview:
        for start, data in self._held.items():
            if start <= position < start + len(data):
                return memoryview(data)[position - start :][:count]
        is_in_a_row = position == self._last_stop > 0
        self._ahead = min(4 * self._ahead, _LONGEST_READ) if is_in_a_row else _FIRST_READ
        self._last_stop = min(position + max(count, self._ahead), self._size)
        self._held = dict([self._fetch(position, self._last_stop)])
        return self._at(position, count)

    def _fetch(self, start: int, stop: int) -> tuple[int, bytes]:
        try:
            data = self._read(start, stop)
            if len(data) == self._size:  # a web server may ignore the range
                return 0, data
            if len(data) != stop - start:
                raise OSError(f"{stop - start:,} bytes were asked for, and {len(data):,} came.")
        except OSError as error:
            self.fault = error
            raise
        return start, data
