"""What a vendor's module says of each of its tables. Most of it is data."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from grid_dtd.inputs.fields import KINDS, Kind
from grid_dtd.inputs.formats.source import Source
from grid_dtd.inputs.headings import plain_name
from grid_dtd.inputs.shapes.series import Shape
from grid_dtd.panel.tally import Tally

# Where several files offer a table, those of the lowest rank are read and the rest are left out.
# So a layout that is added never changes a run that had all it needed without it.
FIRST, SECOND, THIRD = range(3)

_DEFAULT_SHEET = re.compile(r"(Sheet|Worksheet|Tabelle|Feuil|Hoja|Foglio|Data) ?\d*", re.IGNORECASE)


@dataclass(frozen=True)
class Context:
    """What converting one file's rows may draw on."""

    label: str
    links: pd.DataFrame | None  # all rows of the layouts whose table is "links"
    tally: Tally
    securities: Mapping[int, str] = field(default_factory=dict)  # of a result, and their firms


@dataclass(frozen=True)
class Layout:
    title: str
    table: str
    # A field, and its headings: "a, b" takes the first that is there; "a / b" fills a's blanks.
    columns: Mapping[str, str]
    needs: tuple[str, ...]  # each a choice of fields, such as "market_cap | price + shares"

    # Recognising it.
    marks: str = ""  # a like choice of headings, without which nothing below applies to a file
    kin: str = ""  # a pattern of other headings that a config may map, in the same unit
    fits: Callable[[Source, Mapping[str, int]], bool] | None = None  # where headings cannot tell
    shapes: tuple[Shape, ...] = ()
    is_long: bool = True  # whether it also comes as a long table
    rank: int = SECOND

    # Its conventions.
    unit: float | None = None  # to millions, or for a rate to a decimal; None if nobody knows
    is_per_day: bool = False  # of a rate
    sheet_scale: Callable[[Source], float] | None = None  # to that unit, if a sheet names its own
    dates_period_end: bool = False  # whether a flat table's balance sheets may be dated so
    firm_name: Callable[[Source], str] | None = None  # of a source that has no id column
    padded: Mapping[str, int] = field(default_factory=lambda: {"gvkey": 6})  # an id, its digits
    constants: Mapping[str, str] = field(default_factory=dict)
    economy: str | None = None  # of its firms, if no table says
    keep: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # rows, by a field's values
    kinds: Mapping[str, Kind] = field(default_factory=dict)  # of its own fields, unless text
    convert: Callable[[pd.DataFrame, Context], pd.DataFrame] | None = None  # the rest, as code

    # Read only for a run's covariates.
    items: Mapping[str, str] = field(default_factory=dict)  # further columns
    period_months: int | None = None  # of its flows, if no column says
    # What the user is told.
    note: str = ""
    if_unlinked: str = ""  # when its ids match no others, and there is no table of links

    def with_items(self) -> "Layout":
        months = {"period_months": str(self.period_months)} if self.period_months else {}
        return replace(
            self, columns={**self.columns, **self.items}, constants={**self.constants, **months}
        )

    def kind(self, field: str) -> Kind:
        return self.kinds.get(field) or KINDS.get(field, Kind.TEXT)

    def heading(self, field: str) -> str:
        """The usual one."""
        return self.columns[field].split(",")[0].split(" / ")[0]

    @cached_property
    def choices(self) -> dict[str, list[list[str]]]:
        """For each field, the plain names in order of preference, each with its stand-ins."""
        return {
            field: [list(map(plain_name, name.split(" / "))) for name in names.split(",")]
            for field, names in self.columns.items()
        }

    def names(self, field: str) -> list[str]:
        return [name for choice in self.choices.get(field, ()) for name in choice]

    def owns(self, field: str, heading: str) -> bool:
        """Whether a column that is mapped to a field is in this layout's unit."""
        names = (name for other in self.columns for name in self.names(other))
        is_own = plain_name(heading) in (self.names(field) if field == "rate" else names)
        return is_own or bool(self.kin and re.fullmatch(self.kin, heading))

    def is_marked_by(self, headings: Collection[str]) -> bool:
        """`headings` are plain names."""
        choices = (map(plain_name, choice.split(" + ")) for choice in self.marks.split(" | "))
        return not self.marks or any(all(n in headings for n in names) for names in choices)


def own_name(source: Source) -> str:
    """A file, or a sheet, that holds one firm is named after it."""
    return source.file.path.stem if _DEFAULT_SHEET.fullmatch(source.name) else source.name


def unmet(needs: Iterable[str], present: Collection[str]) -> list[str]:
    return [
        need
        for need in needs
        if not any(all(f in present for f in one.split(" + ")) for one in need.split(" | "))
    ]
