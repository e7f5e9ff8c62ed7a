"""Which of a source's columns, or series, is probably which field."""

import contextlib
from dataclasses import dataclass, field

import numpy as np

from grid_dtd.errors import InputError
from grid_dtd.inputs.cells.dates import parse_period
from grid_dtd.inputs.drafting.columns import Column, describe_columns
from grid_dtd.inputs.drafting.words import field_of, is_preferred
from grid_dtd.inputs.fields import BALANCE_SHEET, DATES, FIGURES, KINDS, NUMBERS, Kind
from grid_dtd.inputs.formats.source import Source
from grid_dtd.inputs.headings import looks_like_id
from grid_dtd.inputs.planning.stacking import ANY_SHAPE
from grid_dtd.inputs.shapes.sideways import turned
from grid_dtd.inputs.shapes.wide import Wide

_HIGHEST_RATE = 100
_MOST_UNNAMED = 8  # more such columns are more likely one for each firm


@dataclass(frozen=True)
class Guess:
    name: str  # of the column, the item or the sheet
    why: str
    column: Column | None = None
    is_by_values: bool = False


@dataclass
class Guessed:
    """One source's guesses, by field."""

    source: Source
    fields: dict[str, Guess] = field(default_factory=dict)
    shape: str | None = None  # the title of a sheet of series

    def has(self, *fields: str) -> bool:
        return not self.fields.keys().isdisjoint(fields)


def guess(source: Source) -> Guessed:
    with contextlib.suppress(InputError):
        source = turned(source) or source
        columns = list(describe_columns(source))
        return _as_series(source, columns) or _as_long(source, columns)
    return Guessed(source)


def _as_series(source: Source, columns: list[Column]) -> Guessed | None:
    def figure(item: str) -> str | None:
        is_ticker = item.endswith("Equity")  # as Bloomberg's do
        return found if (found := field_of(item)) in FIGURES and not is_ticker else None

    has_fields = any(figure(column.heading) for column in columns)
    for shape in ANY_SHAPE:
        if (sheet := shape.find(source, figure)) is None:
            continue
        firms = {series.firm for series in sheet.series}
        items = {series.field: series.item for series in reversed(sheet.series)}
        # Every firm has every item, where "Total Debt" and "Net Debt" would only seem two firms.
        is_several = len(firms) > 1 or all(" - " in c.heading for c in columns[1:])
        is_grid = is_several and len(sheet.series) == len(firms) * len(items)
        # In "ST Debt" and "LT Debt", the first word says which debt, and not whose.
        is_grid &= all(
            field_of(sheet.source.header[s.column]) in (s.field, None) for s in sheet.series
        )
        is_most = 2 * len(sheet.series) >= len(columns) - 1
        if not has_fields if isinstance(shape, Wide) else is_grid and is_most:
            why = f"{shape.title}, with {len(firms):,} firms such as {min(firms)}"
            return Guessed(source, {f: Guess(item, why) for f, item in items.items()}, shape.title)
    return None


def _as_long(source: Source, columns: list[Column]) -> Guessed:
    guessed = Guessed(source)
    by_field: dict[str, list[Column]] = {}
    for column in columns:
        if name := _field_by_heading(column):
            by_field.setdefault(name, []).append(column)
    for name, found in by_field.items():
        best, *others = sorted(
            found,
            key=lambda c: (not is_preferred(name, c.heading), -c.distinct * (KINDS[name] in DATES)),
        )
        rivals = ", ".join(column.heading for column in others[:3])
        why = "by its heading" + f"; or else {rivals}" * bool(others)
        guessed.fields[name] = Guess(best.heading, why, best)
    unused = [
        c for c in columns if c.heading and all(c not in found for found in by_field.values())
    ]
    _guess_keys(guessed, unused)
    _guess_amounts(guessed, unused)
    return guessed


def _field_by_heading(column: Column) -> str | None:
    """Only if the values agree."""
    name = field_of(column.heading)
    if name == "book_equity" and column.changes_daily:
        return "market_cap"
    if name is None or (name == "rate" and column.size > _HIGHEST_RATE):
        return None
    kind = KINDS[name]
    wanted = Kind.DATE if kind in DATES else Kind.NUMBER if kind in NUMBERS else Kind.TEXT
    return name if column.kind is wanted else None


def _guess_keys(guessed: Guessed, unused: list[Column]) -> None:
    dated = [column for column in unused if column.kind is Kind.DATE]
    if dated and not guessed.has("date", "period_end"):
        best = max(dated, key=lambda column: column.distinct)
        guessed.fields["date"] = Guess(best.heading, "as it holds dates", best)
    years = [column for column in unused if all(map(parse_period, column.cells))]
    if years and not guessed.has("date", "period_end"):
        guessed.fields["period_end"] = Guess(years[0].heading, "as it holds years", years[0])
        unused.remove(years[0])

    date = guessed.fields.get("date") or guessed.fields.get("period_end")
    repeats = date and date.column and date.column.distinct < 0.9 * len(date.column.cells)
    named = [c for c in unused if looks_like_id(c.heading) and c.kind is not Kind.DATE]
    if date is not None:  # beside dates, an id stands on many rows
        named = [c for c in named if c.distinct < len(c.cells) or len(c.cells) < 10]
    named.sort(key=lambda column: "name" in column.heading.lower())
    if repeats or date is None:
        named += [column for column in unused if _could_be_ids(column)]
    for column in named[:1]:
        why = "by its heading" if looks_like_id(column.heading) else "by its values"
        guessed.fields["firm_id"] = Guess(
            column.heading, f"{why}, such as {column.cells[-1]}", column
        )
        unused.remove(column)


def _could_be_ids(column: Column) -> bool:
    is_whole = column.kind is Kind.NUMBER and all(map(str.isdecimal, column.cells))
    is_code = is_whole and column.distinct <= len(column.cells) / 2
    return column.kind is Kind.TEXT or (is_code and not all(map(parse_period, column.cells)))


def _guess_amounts(guessed: Guessed, unused: list[Column]) -> None:
    """With no telling heading: a market cap moves every day, and a balance sheet now and then."""
    is_headed = all(any(map(str.isalpha, column.heading)) for column in unused)
    if not guessed.has("date", "period_end") or len(unused) > _MOST_UNNAMED or not is_headed:
        return
    amounts = [c for c in unused if c.kind is Kind.NUMBER and np.all(c.values >= 0) and c.size > 1]
    amounts.sort(key=lambda column: -column.size)
    moving = [column for column in amounts if column.changes_daily]
    steady = [column for column in amounts if not column.changes_daily]
    if moving and not guessed.has("market_cap", "price", "rate", "period_end", "total_assets"):
        why = "by its values alone: the largest figure that moves every day"
        guessed.fields["market_cap"] = Guess(moving[0].heading, why, moving[0], is_by_values=True)
    if steady and guessed.has("market_cap") and not guessed.has(*BALANCE_SHEET):
        why = "by its values alone: the largest figure that seldom moves"
        guessed.fields["total_liabilities"] = Guess(
            steady[0].heading, why, steady[0], is_by_values=True
        )
