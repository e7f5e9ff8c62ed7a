"""Numbers as people write them."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from grid_dtd.kernels.days import Floats
from grid_dtd.panel.dates import Bools

# Excel's, Bloomberg's and Datastream's errors, FRED's dot, SAS's .a to .z, and the usual words.
MISSING = (
    r"(?i)^(|#.*|\$\$er.*|\.[a-z_]?|n[./]?a\.?|n\.?m\.?|nd|nan|nat|null|none|nil|missing|<na>"
    r"|\\n|-+|[–—?])$"
)

_SPACES = r"[\s\x{a0}\x{202f}\x{2009}]"
_DECORATION = rf"{_SPACES}|['’$€£¥%]|^[A-Z]{{3}}{_SPACES}|{_SPACES}[A-Z]{{3}}$"
_GROUPED = r"[1-9]\d{{0,2}}(?:{0}\d{{2,3}})*{0}\d{{3}}"  # also India's 12,34,567


def _pattern(decimal: str) -> str:
    point, group = (r"\.", ",") if decimal == "." else (",", r"\.")
    whole = rf"(?:\d+|{_GROUPED.format(group)})"
    return rf"(?i)^[+-]?(?:(?:{whole}(?:{point}\d*)?|{point}\d+)(?:e[+-]?\d+)?|inf|infinity)$"


def trim(cells: pa.Array) -> pa.Array:
    return pc.utf8_trim(cells, ' \t\r\n\u00a0\u202f\u200b\ufeff"')


def _bare(cells: pa.Array) -> pa.Array:
    """Without spaces and symbols, and with every way of writing a negative made a leading minus."""
    bare = pc.replace_substring_regex(pc.utf8_normalize(cells, "NFKC"), _DECORATION, "")
    bare = pc.replace_substring(bare, "\u2212", "-")
    return pc.replace_substring_regex(bare, r"^\((.+)\)$|^(.*\d)-$", r"-\1\2")


def matches(cells: pa.Array, pattern: str) -> Bools:
    found = pc.match_substring_regex(cells, pattern).fill_null(False)
    return np.asarray(found.to_numpy(zero_copy_only=False))


def decimal_mark(cells: pa.Array) -> str | None:
    """The mark that the cells show to be the decimal one. "1,234" alone shows nothing."""
    bare = _bare(trim(cells))
    point, comma = matches(bare, _pattern(".")), matches(bare, _pattern(","))
    votes = int((point & ~comma).sum()) - int((comma & ~point).sum())
    return None if votes == 0 else "." if votes > 0 else ","


def parse_numbers(cells: pa.Array, decimal: Callable[[str], str]) -> tuple[Floats, Bools, Bools]:
    """The values, which had a percent sign, and which were unreadable.

    `decimal` is asked for the decimal mark, with an example, only if it matters.
    """
    nothing = np.zeros(len(cells), bool)
    marked = np.flatnonzero(matches(cells, r"\pN[.,．]|[.,]\d"))
    with_comma = np.flatnonzero(matches(cells, r"\d,|,\d")) if marked.size else marked
    mark = (
        decimal(cells[(with_comma if with_comma.size else marked)[0]].as_py())
        if marked.size
        else "."
    )
    if mark == ".":
        try:
            return as_floats(cells), nothing, nothing
        except pa.ArrowInvalid:
            pass
    cells = trim(cells).fill_null("")
    bare = _bare(cells)
    readable = matches(bare, _pattern(mark))
    plain = pc.replace_substring(bare, "," if mark == "." else ".", "")
    values = as_floats(pc.if_else(readable, pc.replace_substring(plain, ",", "."), None))
    return (
        values,
        matches(cells, "[%％]"),
        ~(readable | matches(cells, MISSING) | matches(bare, "^-$")),
    )


def as_floats(cells: pa.Array) -> Floats:
    return np.asarray(pc.cast(cells, pa.float64(), safe=False).to_numpy(zero_copy_only=False))
