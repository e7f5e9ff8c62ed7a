"""A text file as blocks of whole lines."""

import codecs
from collections.abc import Iterator
from typing import IO

from grid_dtd.errors import InputError
from grid_dtd.inputs import limits
from grid_dtd.inputs.formats.files import File
from grid_dtd.inputs.formats.source import WHOLE, Part

_FIRST_BLOCK, _BLOCK = 2**18, 2**23  # a small first block makes a look at the top cheap


def line_blocks(file: File, encoding: str | None, part: Part) -> Iterator[bytes]:
    """A part holds the lines that begin in its range of bytes. With no encoding they stay as is."""
    with file.open() as stream:
        blocks = _raw_blocks(file, stream, part)
        if encoding is not None:
            blocks = _transcode(file, blocks, encoding)
        for number, block in enumerate(_whole_lines(file, blocks)):
            yield block if number else block.removeprefix(codecs.BOM_UTF8)


def _raw_blocks(file: File, stream: IO[bytes], part: Part) -> Iterator[bytes]:
    start, stop = part
    if start:
        stream.seek(start - 1)
        start += len(stream.readline(limits.MAX_LINE_BYTES)) - 1
    size, block = _FIRST_BLOCK, b"\n"
    while part == WHOLE or start < stop:
        block = stream.read(size if part == WHOLE else min(size, stop - start))
        if not block:
            return
        start, size = start + len(block), _BLOCK
        file.refuse_above(start, limits.MAX_UNZIPPED_BYTES, "its unzipped size")
        yield block
    if not block.endswith(b"\n"):
        yield stream.readline(limits.MAX_LINE_BYTES)


def _transcode(file: File, blocks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for block in blocks:
            yield decoder.decode(block).encode()
        decoder.decode(b"", final=True)
    except UnicodeError as error:
        raise InputError(f"{file.label} is truncated, or is not {encoding}: {error}.") from None


def _whole_lines(file: File, blocks: Iterator[bytes]) -> Iterator[bytes]:
    rest = b""
    for block in blocks:
        rest += block
        if cut := _last_line_end(rest):
            yield rest[:cut]
            rest = rest[cut:]
        file.refuse_above(len(rest), limits.MAX_LINE_BYTES, "the length of a line")
    if rest:
        yield rest


def _last_line_end(data: bytes) -> int:
    """Just past the last line break that is outside quotes, or 0."""
    mark = b"\n" if b"\n" in data else b"\r"
    last = cut = data.rfind(mark) + 1
    quotes = data.count(b'"', 0, cut)
    for _ in range(100):  # a cell holds few lines; beyond that, the odd quote is a stray one
        if quotes % 2 == 0 or cut == 0:
            return cut or last
        earlier = data.rfind(mark, 0, cut - 1) + 1
        quotes, cut = quotes - data.count(b'"', earlier, cut), earlier
    return last
