"""From the sources' guesses to the sections of one table."""

import glob
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import takewhile

from grid_dtd.inputs.config import matches_file
from grid_dtd.inputs.drafting.columns import Column
from grid_dtd.inputs.drafting.guesses import Guess, Guessed
from grid_dtd.inputs.drafting.toml_text import Block, Entry
from grid_dtd.inputs.fields import TABLE_FIELDS
from grid_dtd.inputs.formats.files import File
from grid_dtd.inputs.formats.source import Source
from grid_dtd.inputs.shapes.wide import Wide

_OWED = ("total_liabilities", "current_liabilities", "short_term_debt", "long_term_debt")
_NEEDS = {"rates": {"date", "rate"}, "shares": {"firm_id", "shares"}, "firms": {"firm_id"}}
_LEAST_PRICES = 12
_MOST_SHOWN = 30


@dataclass
class Drafted:
    """A table's sources, which are laid out alike, and its guessed fields."""

    table: str
    sources: list[Guessed]
    fields: dict[str, Guess]
    extras: dict[str, Entry] = field(default_factory=dict)  # further keys of its sections

    def column(self, *fields: str) -> Column | None:
        """That of the first of some fields."""
        return next((self.fields[f].column for f in fields if f in self.fields), None)

    @property
    def is_one_firm(self) -> bool:
        return len(self.sources) == 1 and not self.sources[0].shape and "firm_id" not in self.fields

    def blocks(self, everything: Sequence[Source], files: Sequence[File]) -> list[Block]:
        first = self.sources[0]
        key = "wide" if first.shape == Wide.title else "columns"
        mapping = {f"{key}.{name}": Entry(g.name, g.why) for name, g in self.fields.items()}
        places = [{}] if key == "wide" else _places(self.sources, everything, files)
        header = [name for name in dict.fromkeys(first.source.header) if name]
        more = f", and {len(header) - _MOST_SHOWN:,} more" * (len(header) > _MOST_SHOWN)
        unmapped = [name for name in TABLE_FIELDS[self.table] if name not in self.fields]
        comments = [
            f"Its columns: {', '.join(header[:_MOST_SHOWN])}{more}.",
            f"Other fields: {', '.join(unmapped)}.",
        ]
        if self.table == "statements" and "date" in self.fields:
            comments.append(
                "Each row's figures are taken as known on its date. If they change as their period "
                'ends, before anyone knew them, add dated = "period_end".'
            )
        named = ({key: Entry(value) for key, value in place.items()} for place in places)
        return [Block(self.table, place | mapping | self.extras, comments) for place in named]


def draft_table(table: str, guesses: Sequence[Guessed]) -> Drafted | None:
    """From the source that gives most of the table, and all that are laid out like it."""
    offers = [(guessed, fields) for guessed in guesses if (fields := _fields_of(table, guessed))]
    if not offers:
        return None
    offers.sort(key=lambda offer: _worth(*offer), reverse=True)
    best, fields = offers[0]
    if best.shape:  # its sheets make one table together
        alike = [offer for offer in offers if offer[0].shape == best.shape]
        fields = {name: guess for _, found in reversed(alike) for name, guess in found.items()}
        return Drafted(table, [guessed for guessed, _ in alike], fields)
    sources = [
        guessed
        for guessed, _ in offers[1:]
        if set(guessed.source.header) == set(best.source.header)
        and ("firm_id" in fields or guessed.source.file != best.source.file)
    ]
    return Drafted(table, [best, *sources], fields)


def _fields_of(table: str, guessed: Guessed) -> dict[str, Guess]:
    """The guesses that make the source that table; none if it is not."""
    fields = {name: guess for name, guess in guessed.fields.items() if name in TABLE_FIELDS[table]}
    is_dated = guessed.shape is not None or guessed.has("date", "period_end")
    has_prices = guessed.has("market_cap", "price") and guessed.source.rows >= _LEAST_PRICES
    if table == "market":
        unused = ("price", "shares") if "market_cap" in fields else ()
        is_market = has_prices and (guessed.shape or "date" in fields)
        return {name: guess for name, guess in fields.items() if is_market and name not in unused}
    if table == "statements":
        is_sheet = guessed.has(*_OWED) or (
            guessed.has("total_assets") and guessed.has("book_equity")
        )
        return _statements(fields, has_prices) if is_dated and (is_sheet or guessed.shape) else {}
    is_firms = not is_dated and guessed.has("economy", "sector")
    return fields if _NEEDS[table] <= fields.keys() and (table != "firms" or is_firms) else {}


def _statements(fields: dict[str, Guess], is_flat: bool) -> dict[str, Guess]:
    if "total_liabilities" in fields:
        fields.pop("book_equity", None)
    if is_flat:
        fields.pop("shares", None)
    if "date" in fields and (not is_flat or "period_end" in fields):
        date = fields.pop("date")
        why = f"{date.why}; map it as date if the figures were known on that day"
        fields.setdefault("period_end", Guess(date.name, why, date.column))
    return fields


def _worth(guessed: Guessed, fields: dict[str, Guess]) -> tuple[int, int]:
    by_heading = sum(not guess.is_by_values for guess in fields.values())
    keys = 2 * bool(guessed.shape)  # which a sheet of series has without any guess
    return by_heading + keys - 2 * ("price" in fields), guessed.source.rows


def _places(
    chosen: Sequence[Guessed], everything: Sequence[Source], files: Sequence[File]
) -> list[dict[str, str]]:
    """The keys that name the sources: one glob, if that matches just their files."""
    own = {guessed.source.file for guessed in chosen}
    if not chosen[0].shape and sum(source.file in own for source in everything) > len(chosen):
        return [{"file": g.source.file.label, "sheet": g.source.name} for g in chosen]
    labels = sorted(file.label for file in own)
    start, end = _shared_start(labels), _shared_start([label[::-1] for label in labels])[::-1]
    pattern = f"{glob.escape(start)}*{glob.escape(end)}"
    if len(own) > 1 and {file for file in files if matches_file(pattern, file)} == own:
        return [{"file": pattern}]
    return [{"file": label} for label in labels]


def _shared_start(texts: Sequence[str]) -> str:
    letters = takewhile(lambda column: len(set(column)) == 1, zip(*texts, strict=False))
    return "".join(column[0] for column in letters)
