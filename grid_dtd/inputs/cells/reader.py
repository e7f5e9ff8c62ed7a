"""Reading columns of a source as typed values, with one clear message where that fails."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from grid_dtd.errors import InputError
from grid_dtd.inputs.cells import dates, numbers, texts
from grid_dtd.inputs.cells.texts import Parsed
from grid_dtd.inputs.fields import DATES, NUMBERS, Kind
from grid_dtd.inputs.formats.source import WHOLE, Part, Source
from grid_dtd.panel.dates import FIRST_DAY, LAST_DAY, Bools
from grid_dtd.panel.tally import Tally

_OPEN_LIMIT = ("E", "B", ".E", ".B")  # SAS's special missing values
_BARE_YEARS = "files whose periods are bare years, taken to end on 31 December"
_TOLERATED_SHARE, _TOLERATED_COUNT = 0.1, 3  # of unreadable cells; more is a misread column


@dataclass(frozen=True)
class Spelling:
    """What is known beforehand of how a source writes its values."""

    section: str  # of the config, where the rest can be said
    date_format: str | None = None
    decimal: str | None = None
    rate_unit: float | None = None


@dataclass(frozen=True)
class Choice:
    """Only the rows in which a column holds one of some values are read."""

    column: int
    values: tuple[object, ...]
    reason: str  # under which the others are counted


class CellReader:
    """Dates come back as day numbers, NaN where missing."""

    def __init__(
        self, source: Source, kinds: Mapping[int, Kind], spelling: Spelling, tally: Tally
    ) -> None:
        self.source, self.kinds, self.spelling, self.tally = source, kinds, spelling, tally
        self._evidence: dict[object, str | None] = {}
        self._dictionaries: dict[int, tuple[pa.Array, pd.Categorical]] = {}

    def read(self, part: Part, choices: Sequence[Choice] = ()) -> Iterator[dict[int, Parsed]]:
        columns = list(dict.fromkeys([*self.kinds, *(choice.column for choice in choices)]))
        for chunk in self.source.chunks(columns, part, self.tally):
            cells = dict(zip(columns, chunk, strict=True))
            for choice in choices:
                chosen = texts.is_one_of(cells[choice.column], choice.values)
                self.tally.drop(choice.reason, ~chosen)
                cells = {
                    column: values.filter(pa.array(chosen)) for column, values in cells.items()
                }
            yield {column: self.parse(column, cells[column]) for column in self.kinds}

    def parse(self, column: int, cells: pa.Array) -> Parsed:
        kind = self.kinds[column]
        if pa.types.is_dictionary(cells.type) and kind is not Kind.TEXT:
            cells = cells.dictionary_decode()
        try:
            if kind in NUMBERS:
                values, unreadable = self._numbers(column, cells, kind)
            elif kind in DATES:
                values, unreadable = self._dates(column, cells)
            elif kind is Kind.FLAG:
                values, unreadable = texts.parse_each(cells, lambda t: texts.FLAGS.get(t.lower()))
            else:
                values, unreadable = self._texts(column, cells), np.zeros(len(cells), bool)
        except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
            raise self._error(column, f"holds {cells.type}, not a {_noun(kind)}.") from None
        if unreadable.any():
            self._report(column, cells, unreadable, kind)
        return values, unreadable

    def _report(self, column: int, cells: pa.Array, unreadable: Bools, kind: Kind) -> None:
        count, given = int(unreadable.sum()), len(cells) - cells.null_count
        what = _noun(kind)
        examples = pc.unique(texts.as_text(cells.filter(pa.array(unreadable))))[:5].to_pylist()
        if count > max(_TOLERATED_COUNT, _TOLERATED_SHARE * given) or count == len(cells) > 1:
            fix = f" Give its date_format under [{self.spelling.section}]." * (kind in DATES)
            problem = f"{count:,} of {given:,} values are not a {what}, such as '{examples[0]}'."
            raise self._error(column, problem + fix)
        self.tally.drop(f"{self._where(column)}: not a {what}", count, examples)

    def _texts(self, column: int, cells: pa.Array) -> pd.Categorical:
        """The chunks of a Parquet row group share one dictionary, which may hold every firm."""
        if not pa.types.is_dictionary(cells.type):
            return texts.parse_texts(cells)
        known = self._dictionaries.get(column)
        if known is None or not known[0].equals(cells.dictionary):
            known = self._dictionaries[column] = (
                cells.dictionary,
                texts.parse_texts(cells.dictionary),
            )
        positions = cells.indices.cast(pa.int32()).fill_null(-1).to_numpy()
        return known[1].take(positions, allow_fill=True)

    def _numbers(self, column: int, cells: pa.Array, kind: Kind) -> Parsed:
        if texts.is_text(cells):
            parsed = numbers.parse_numbers(cells, lambda example: self._decimal(column, example))
            values, percent, unreadable = parsed
        else:
            values = numbers.as_floats(cells)
            percent = unreadable = np.zeros(len(cells), bool)
        if kind is Kind.RATE:
            return values / np.where(percent, 100, 1 / (self.spelling.rate_unit or 1)), unreadable
        return values, unreadable | percent

    def _dates(self, column: int, cells: pa.Array) -> Parsed:
        if pa.types.is_temporal(cells.type):
            if pa.types.is_timestamp(cells.type):  # the date on the exchange's own clock
                cells = pc.floor_temporal(pc.local_timestamp(cells), unit="day")
            days = numbers.as_floats(cells.cast(pa.date32(), safe=False).cast(pa.int32()))
            if self.kinds[column] is Kind.LIMIT:  # an open one is often dated 9999
                days = np.minimum(days, LAST_DAY)
            return days, (days < FIRST_DAY) | (days > LAST_DAY)
        return texts.parse_each(cells, lambda text: self._date(column, text))

    def _date(self, column: int, text: str) -> float | None:
        if self.kinds[column] is Kind.LIMIT and (text in _OPEN_LIMIT or "9999" in text):
            return np.nan
        if self.spelling.date_format and (
            (day := dates.parse_with_format(text, self.spelling.date_format)) is not None
        ):
            return day
        from_1960 = self.source.counts_days_from_1960
        day = dates.parse_date(text, lambda example: self._order(column, example), from_1960)
        if day is None and self.kinds[column] is Kind.PERIOD:
            day = dates.parse_period(text)
            if day is not None and len(re.sub(r"\.0$|\D", "", text)) == 4:
                self.tally.suspect_once(_BARE_YEARS, self.source.label)
        return day

    def _order(self, column: int, example: str) -> str:
        given = "".join(re.findall("%([dmyY])", self.spelling.date_format or "")).lower()
        if sorted(given) == ["d", "m", "y"]:
            return given
        order = self._look_for(DATES, column, _field_order)
        if order is None and example.count(".") >= 2:  # nobody writes month.day.year
            return "dmy"
        if order in (None, "mixed"):
            cause = "other dates show both" if order else "no date shows which"
            raise self._error(
                column,
                f"'{example}' could be day first or month first, and {cause}. "
                f"Say which, as in --set {self.spelling.section}.date_format=%d/%m/%Y.",
            )
        return order

    def _decimal(self, column: int, example: str) -> str:
        mark = self.spelling.decimal or self._look_for(NUMBERS, column, numbers.decimal_mark)
        if mark is None and "," not in example:
            mark = self.source.usual_decimal
        if mark is None:
            raise self._error(
                column,
                f"'{example}' could hold a decimal mark or a thousands separator, and no number "
                "shows which. Name the decimal mark, as in "
                f"--set {self.spelling.section}.decimal=,",
            )
        return mark

    def _look_for(
        self, kinds: Sequence[Kind], column: int, evidence: Callable[[pa.Array], str | None]
    ) -> str | None:
        """The first evidence from the top of the source, so that every task finds the same.

        A column's own counts first, and then that of the other columns of its kind.
        """
        if column not in self._evidence:
            columns = [c for c, kind in self.kinds.items() if kind in kinds]
            found: dict[int, str | None] = {}
            for chunk in self.source.chunks(columns, WHOLE, Tally()):
                found = {c: evidence(texts.as_text(x)) for c, x in zip(columns, chunk, strict=True)}
                if any(found.values()):
                    break
            shared = next(filter(None, found.values()), None)
            self._evidence.update({c: found.get(c) or shared for c in columns})
        return self._evidence[column]

    def _where(self, column: int) -> str:
        return f"{self.source.label}, column '{self.source.header[column]}'"

    def _error(self, column: int, problem: str) -> InputError:
        return InputError(f"{self._where(column)}: {problem}")


def _noun(kind: Kind) -> str:
    nouns = {Kind.FLAG: "true or false", Kind.TEXT: "text"}
    return "date" if kind in DATES else nouns.get(kind, "number")


def _field_order(cells: pa.Array) -> str | None:
    return dates.field_order(texts.distinct(cells)[0].drop_null().to_pylist())
