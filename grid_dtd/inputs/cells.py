"""Raw cells to typed fields. A file's way of writing dates and numbers is read off the file."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from grid_dtd.errors import InputError
from grid_dtd.inputs import dates, numbers
from grid_dtd.inputs.config import Section
from grid_dtd.inputs.fields import KINDS, Kind
from grid_dtd.inputs.formats.source import WHOLE, Part, Source
from grid_dtd.panel.dates import FIRST_DAY, LAST_DAY, Bools
from grid_dtd.panel.tally import Tally

Parsed = tuple[Any, Bools]  # the values, and which cells were unreadable

FLAGS = {
    **dict.fromkeys(["true", "t", "yes", "y", "1", "1.0", "financial", "wahr", "vrai", "ja"], 1.0),
    **dict.fromkeys(["false", "f", "no", "n", "0", "0.0", "non-financial", "falsch", "faux"], 0.0),
    **dict.fromkeys(["nonfinancial", "nein"], 0.0),
}
_NO_TEXT = r"^(|#N/A.*|#[A-Z/0]+[!?])$"  # narrower than for numbers: NA and NAN are tickers
_OPEN_LINK = ("E", "B", ".E", ".B")
_TOLERATED_SHARE, _TOLERATED_COUNT = 0.1, 3  # of unreadable cells; more is a misread column


class CellReader:
    """Reads columns of one source as fields. Dates come back as day numbers, NaN where missing."""

    def __init__(
        self, source: Source, fields: Mapping[int, str], section: Section, tally: Tally
    ) -> None:
        self.source, self.fields, self.section, self.tally = source, fields, section, tally
        self._evidence: dict[object, str | None] = {}

    def read(self, part: Part) -> Iterator[dict[int, Parsed]]:
        for chunk in self.source.chunks(list(self.fields), part, self.tally):
            yield {c: self.parse(c, cells) for c, cells in zip(self.fields, chunk, strict=True)}

    def parse(self, column: int, cells: pa.Array) -> Parsed:
        kind = KINDS[self.fields[column]]
        if pa.types.is_dictionary(cells.type):
            cells = cells.dictionary_decode()
        try:
            if kind in (Kind.NUMBER, Kind.RATE):
                values, unreadable = self._numbers(column, cells, kind)
            elif kind is Kind.DATE:
                values, unreadable = self._dates(column, cells)
            elif kind is Kind.FLAG:
                values, unreadable = _each_distinct(cells, lambda text: FLAGS.get(text.lower()))
            else:
                values, unreadable = _texts(cells), np.zeros(len(cells), bool)
        except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
            raise self._error(column, f"holds {cells.type}, not a {kind.name.lower()}.") from None
        if unreadable.any():
            self._report(column, cells, unreadable, kind)
        return values, unreadable

    def _report(self, column: int, cells: pa.Array, unreadable: Bools, kind: Kind) -> None:
        count, given = int(unreadable.sum()), len(cells) - cells.null_count
        what = {Kind.DATE: "date", Kind.FLAG: "true or false"}.get(kind, "number")
        examples = pc.unique(_as_text(cells.filter(unreadable)))[:5].to_pylist()
        if count > max(_TOLERATED_COUNT, _TOLERATED_SHARE * given) or count == len(cells) > 1:
            fix = f" Give its date_format under [{self.section.table}]." * (kind is Kind.DATE)
            problem = f"{count:,} of {given:,} values are not a {what}, such as '{examples[0]}'."
            raise self._error(column, problem + fix)
        self.tally.drop(f"{self._where(column)}: not a {what}", count, examples)

    def _numbers(self, column: int, cells: pa.Array, kind: Kind) -> Parsed:
        if _is_text(cells):
            parsed = numbers.parse_numbers(cells, lambda example: self._decimal(column, example))
            values, percent, unreadable = parsed
        else:
            values = numbers.as_floats(cells)
            percent = unreadable = np.zeros(len(cells), bool)
        if kind is Kind.RATE:
            return values / np.where(percent, 100, 1 / (self.section.unit or 1)), unreadable
        return values, unreadable | percent

    def _dates(self, column: int, cells: pa.Array) -> Parsed:
        if pa.types.is_temporal(cells.type):
            if pa.types.is_timestamp(cells.type):  # the date on the exchange's own clock
                cells = pc.floor_temporal(pc.local_timestamp(cells), unit="day")
            days = numbers.as_floats(cells.cast(pa.date32(), safe=False).cast(pa.int32()))
            if self.fields[column] == "link_end":  # open links are often dated 9999
                days = np.minimum(days, LAST_DAY)
            return days, (days < FIRST_DAY) | (days > LAST_DAY)
        return _each_distinct(cells, lambda text: self._date(column, text))

    def _date(self, column: int, text: str) -> float | None:
        if self.fields[column].startswith("link_") and (text in _OPEN_LINK or "9999" in text):
            return np.nan
        if self.section.date_format and (
            (day := dates.parse_with_format(text, self.section.date_format)) is not None
        ):
            return day
        from_1960 = self.source.counts_days_from_1960
        return dates.parse_date(text, lambda example: self._order(column, example), from_1960)

    def _order(self, column: int, example: str) -> str:
        given = "".join(re.findall("%([dmyY])", self.section.date_format or "")).lower()
        if sorted(given) == ["d", "m", "y"]:
            return given
        order = self._look_for(Kind.DATE, column, _field_order)
        if order is None and example.count(".") >= 2:  # nobody writes month.day.year
            return "dmy"
        if order in (None, "mixed"):
            cause = "other dates show both" if order else "no date shows which"
            raise self._error(
                column,
                f"'{example}' could be day first or month first, and {cause}. "
                f"Say which, as in --set {self.section.table}.date_format=%d/%m/%Y.",
            )
        return order

    def _decimal(self, column: int, example: str) -> str:
        mark = self.section.decimal or self._look_for(Kind.NUMBER, column, numbers.decimal_mark)
        if mark is None and "," not in example:
            mark = self.source.usual_decimal
        if mark is None:
            raise self._error(
                column,
                f"'{example}' could hold a decimal mark or a thousands separator, and no number "
                f"shows which. Name the decimal mark, as in --set {self.section.table}.decimal=,",
            )
        return mark

    def _look_for(
        self, kind: Kind, column: int, evidence: Callable[[pa.Array], str | None]
    ) -> str | None:
        """The first evidence from the top of the source, so that every task finds the same.

        A column's own counts first, and then that of the other columns of its kind.
        """
        if column not in self._evidence:
            kinds = (Kind.NUMBER, Kind.RATE) if kind is Kind.NUMBER else (kind,)
            columns = [c for c, field in self.fields.items() if KINDS[field] in kinds]
            found: dict[int, str | None] = {}
            for chunk in self.source.chunks(columns, WHOLE, Tally()):
                found = {c: evidence(_as_text(x)) for c, x in zip(columns, chunk, strict=True)}
                if any(found.values()):
                    break
            shared = next(filter(None, found.values()), None)
            self._evidence.update({c: found.get(c) or shared for c in columns})
        return self._evidence[column]

    def _where(self, column: int) -> str:
        return f"{self.source.label}, column '{self.source.header[column]}'"

    def _error(self, column: int, problem: str) -> InputError:
        return InputError(f"{self._where(column)}: {problem}")


def _is_text(cells: pa.Array) -> bool:
    return bool(pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type))


def _as_text(cells: pa.Array) -> pa.Array:
    """Whole numbers lose their ".0", so that an id stored as a float is still that id."""
    if pa.types.is_floating(cells.type):
        texts = [None if x is None or x != x else f"{x:.15g}" for x in cells.to_pylist()]
        return pa.array(texts, pa.string())
    return cells.cast(pa.string())


def _distinct(cells: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """The distinct cells as trimmed text, and each cell's position among them; −1 for a null."""
    if pa.types.is_null(cells.type):
        cells = cells.cast(pa.string())
    encoded = pc.dictionary_encode(cells)
    return numbers.trim(_as_text(encoded.dictionary)), encoded.indices.fill_null(-1).to_numpy()


def _field_order(cells: pa.Array) -> str | None:
    return dates.field_order(_distinct(cells)[0].drop_null().to_pylist())


def _texts(cells: pa.Array) -> pd.Categorical:
    distinct, positions = _distinct(cells)
    distinct = pc.replace_substring_regex(distinct, r'^="(.*)$', r"\1")  # how Excel keeps zeros
    cleaned = pc.dictionary_encode(pc.if_else(numbers.matches(distinct, _NO_TEXT), None, distinct))
    codes = np.append(cleaned.indices.fill_null(-1).to_numpy(), -1)[positions]
    return pd.Categorical.from_codes(codes, pd.Index(cleaned.dictionary.to_pandas(), dtype="str"))


def _each_distinct(cells: pa.Array, parse: Callable[[str], float | None]) -> Parsed:
    """Dates and flags repeat, so Python can afford to parse each distinct one."""
    distinct, positions = _distinct(cells)
    missing = numbers.matches(distinct.fill_null(""), numbers.MISSING)
    texts = distinct.to_pylist()
    parsed = [np.nan if gap else parse(text) for text, gap in zip(texts, missing, strict=True)]
    unreadable = np.array([value is None for value in parsed] + [False])
    return np.array([*parsed, None], dtype=float)[positions], unreadable[positions]
