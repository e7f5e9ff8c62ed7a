"""Cells as text, and as anything else that is parsed once for each distinct cell."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from grid_dtd.inputs.cells import numbers
from grid_dtd.panel.dates import Bools
from grid_dtd.text import TEXT

Parsed = tuple[Any, Bools]  # the values, and which cells were unreadable

FLAGS = {
    **dict.fromkeys(["true", "t", "yes", "y", "1", "1.0", "financial", "wahr", "vrai", "ja"], 1.0),
    **dict.fromkeys(["false", "f", "no", "n", "0", "0.0", "non-financial", "falsch", "faux"], 0.0),
    **dict.fromkeys(["nonfinancial", "nein"], 0.0),
}
_NO_TEXT = r"^(|#N/A.*|#[A-Z/0]+[!?])$"  # narrower than for numbers: NA and NAN are tickers


def is_text(cells: pa.Array) -> bool:
    return bool(pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type))


def as_text(cells: pa.Array) -> pa.Array:
    """Whole numbers lose their ".0", so that an id stored as a float is still that id."""
    if pa.types.is_floating(cells.type):
        texts = [None if x is None or x != x else _spelt(x) for x in cells.to_pylist()]
        return pa.array(texts, pa.string())
    return cells.cast(pa.string())


def _spelt(number: float) -> str:
    """A float holds whole numbers of 16 digits exactly, and two such ids must stay two."""
    return f"{number:.16g}" if number.is_integer() else f"{number:.15g}"


def distinct(cells: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """The distinct cells as trimmed text, and each cell's position among them; −1 for a null."""
    if pa.types.is_null(cells.type):
        cells = cells.cast(pa.string())
    encoded = cells if pa.types.is_dictionary(cells.type) else pc.dictionary_encode(cells)
    positions = encoded.indices.cast(pa.int32()).fill_null(-1).to_numpy()
    return numbers.trim(as_text(encoded.dictionary)), positions


def parse_texts(cells: pa.Array) -> pd.Categorical:
    texts, positions = distinct(cells)
    texts = pc.replace_substring_regex(texts, r'^="(.*)$', r"\1")  # how Excel keeps zeros
    cleaned = pc.dictionary_encode(pc.if_else(numbers.matches(texts, _NO_TEXT), None, texts))
    codes = np.append(cleaned.indices.fill_null(-1).to_numpy(), -1)[positions]
    return pd.Categorical.from_codes(codes, pd.Index(cleaned.dictionary.to_pandas(), dtype=TEXT))


def parse_each(cells: pa.Array, parse: Callable[[str], float | None]) -> Parsed:
    """Dates and flags repeat, so Python can afford to parse each distinct one."""
    texts, positions = distinct(cells)
    missing = numbers.matches(texts.fill_null(""), numbers.MISSING)
    parsed = [
        np.nan if gap else parse(t) for t, gap in zip(texts.to_pylist(), missing, strict=True)
    ]
    unreadable = np.array([value is None for value in parsed] + [False])
    return np.array([*parsed, None], dtype=float)[positions], unreadable[positions]


def is_one_of(cells: pa.Array, wanted: object) -> Bools:
    """A value or a list. Case does not matter, 1 is "1.0", and an empty cell is ""."""
    texts, positions = distinct(cells)
    keys = {_comparable(value) for value in as_list(wanted)}
    return np.array([_comparable(text or "") in keys for text in [*texts.to_pylist(), ""]])[
        positions
    ]


def as_list(wanted: object) -> list[object]:
    return list(wanted) if isinstance(wanted, list | tuple) else [wanted]


def _comparable(value: object) -> str:
    return str(value).strip().casefold().removesuffix(".0")
