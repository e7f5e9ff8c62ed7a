"""From the bytes of a text to UTF-8."""

import codecs
import re

from grid_dtd.errors import InputError
from grid_dtd.inputs.formats.code_pages import guess_code_page, is_disguised_chinese
from grid_dtd.panel.tally import Tally

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_ASCII, _UNDECODED = re.compile(r"[^\x00-\x7f]"), re.compile(r"[\udc80-\udcff]")
_MOSTLY_UTF8 = "UTF-8 with stray cp1252 bytes"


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


def guess_encoding(data: bytes, known: frozenset[str] = frozenset()) -> str | None:
    """None for UTF-8. `known` holds plain column names, which the right page would bring out."""
    if data.isascii():
        return None
    try:
        data.decode()
    except UnicodeDecodeError:
        lenient = data.decode(errors="surrogateescape")
        if 4 * len(_UNDECODED.findall(lenient)) <= len(_NOT_ASCII.findall(lenient)):
            return _MOSTLY_UTF8
        return guess_code_page(data, known)
    return "gb18030" if is_disguised_chinese(data) else None


def to_utf8(data: bytes, likely: str | None, label: str, tally: Tally) -> bytes:
    """Whole lines as UTF-8. The file's `likely` page comes first, so that its blocks agree."""
    text = None if likely is None else _decoded(data, likely)
    if text is None:
        if (likely := guess_encoding(data)) is None:
            return data
        if (text := _decoded(data, likely)) is None:
            raise InputError(
                f"{label} is not UTF-8, and its encoding cannot be told. "
                'Name it in the config, as in encoding = "cp1251".'
            )
    doubt = f"files not in UTF-8, guessed to be {likely}; if names look wrong, set encoding"
    tally.suspect_once(doubt, label)
    return text.encode()


def _decoded(data: bytes, encoding: str) -> str | None:
    if encoding == _MOSTLY_UTF8:
        return _UNDECODED.sub(_as_western, data.decode(errors="surrogateescape"))
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")
