"""The encoding of a text file."""

import codecs
import re

from grid_dtd.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HIGH_RUNS = re.compile(rb"[\x80-\xff]+")
_NOT_ASCII, _UNDECODED = re.compile(r"[^\x00-\x7f]"), re.compile(r"[\udc80-\udcff]")
_LINES_TO_GUESS_FROM = 500


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte-order mark or else by where the zero bytes are."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    pairs = len(head) // 2
    for offset, name in enumerate(("utf-16-be", "utf-16-le")):
        if head[offset::2].count(0) > pairs / 2 > head[1 - offset :: 2].count(0):
            return name
    return None


def to_utf8(data: bytes, label: str) -> tuple[bytes, str | None]:
    """Whole lines as UTF-8, and the code page that was guessed if they were not that already."""
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError:
        lenient = data.decode(errors="surrogateescape")
        if 4 * len(_UNDECODED.findall(lenient)) <= len(_NOT_ASCII.findall(lenient)):
            return _UNDECODED.sub(_as_western, lenient).encode(), "UTF-8 with stray cp1252 bytes"
        guess = _guess_code_page(data)
        try:
            return data.decode(guess).encode(), guess
        except UnicodeDecodeError:
            raise InputError(
                f"{label} is not UTF-8, and its encoding cannot be told. "
                'Name it in the config, as in encoding = "cp1251".'
            ) from None
    return data, None


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _guess_code_page(data: bytes) -> str:
    lines = [line for line in data.split(b"\n") if not line.isascii()][:_LINES_TO_GUESS_FROM]
    sample = b"\n".join(lines)
    runs = [len(run) for run in _HIGH_RUNS.findall(sample)]
    # Lone accents are Western text, which a detector cannot tell from its neighbours' pages.
    if sum(runs) < 1.5 * len(runs):
        return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample).best()
    return best.encoding if best else "cp1252"
