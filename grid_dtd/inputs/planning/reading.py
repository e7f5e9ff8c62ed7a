"""A source taken as one table, and whether it has all that the table needs."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from grid_dtd.inputs.config import Section
from grid_dtd.inputs.fields import FIGURES, MONEY
from grid_dtd.inputs.formats.source import Source
from grid_dtd.inputs.headings import plain_name, unit_suffix
from grid_dtd.inputs.vendors.layout import FIRST, SECOND, THIRD, Layout, unmet
from grid_dtd.panel.cleaning.currency import CODES, currency_code
from grid_dtd.panel.cleaning.flat import Dating
from grid_dtd.panel.cleaning.statements import uses_total_assets, uses_total_liabilities
from grid_dtd.settings import Settings

_PARTS = ("current_liabilities", "short_term_debt", "long_term_debt")


@dataclass(frozen=True)
class Reading:
    source: Source
    layout: Layout
    section: Section
    settings: Settings
    columns: Mapping[str, int]
    mapped: frozenset[str] = frozenset()  # the fields whose columns the config named
    stand_ins: Mapping[str, tuple[int, ...]] = field(default_factory=dict)  # to fill their blanks
    shape: str | None = None  # its title, unless the source was a long table to begin with
    least_rank: int = FIRST
    label_rows: int = 0  # that were skipped, under the header
    dating: Dating = Dating.OWN
    firm: str | None = None  # the one that the same source's prices are of
    implied_unit: float | None = None  # by a heading, or by the table that gives the share count

    @property
    def table(self) -> str:
        return self.layout.table

    @property
    def unit(self) -> float | None:
        """To millions, or for a rate to a yearly decimal. None if nobody knows."""
        days = self.settings.days_per_year if self.layout.is_per_day else 1
        usual = self.layout.unit and self.layout.unit * days
        return self.section.unit or self.implied_unit or usual

    @property
    def maps_a_figure(self) -> bool:
        return not self.mapped.isdisjoint([*FIGURES, "rate"])

    @property
    def is_named_after_its_file(self) -> bool:
        """A layout that is no vendor's has to be mapped before any file counts as one firm."""
        has_no_id = "firm_id" not in self.columns and "firm_id" not in self.section.constants
        is_certain = bool(self.layout.marks) or self.maps_a_figure
        return has_no_id and is_certain and self.layout.firm_name is not None

    @property
    def constants(self) -> dict[str, Any]:
        """The fields that no column gives."""
        if self.table == "firms" and not self.section.names_its_source:
            return {}  # they are defaults, and must not outrank what a sector or SIC code says
        given: dict[str, Any] = dict(self.layout.constants)
        if self.layout.firm_name and self.is_named_after_its_file:
            given["firm_id"] = self.layout.firm_name(self.source)
        if self.firm is not None:
            given["firm_id"] = self.firm
        if len(self.headed_currencies) == 1:
            [given["currency"]] = self.headed_currencies
        given |= self.section.constants
        return {name: value for name, value in given.items() if name not in self.columns}

    @property
    def fields(self) -> set[str]:
        return {*self.columns, *self.section.constants, *self.constants}

    @property
    def headed_currencies(self) -> set[str]:
        headings = (self.source.header[c] for name, c in self.columns.items() if name in MONEY)
        return {currency_code(unit_suffix(heading) or "") for heading in headings} & CODES

    @property
    def borrows_shares(self) -> bool:
        """It has prices, which need a share count from another table."""
        given = self.fields & {"market_cap", "price", "shares"}
        return self.table == "market" and given == {"price"}

    @property
    def needs_links(self) -> bool:
        return self.table == "market" and "firm_id" not in self.fields

    @property
    def lacks(self) -> list[str]:
        """The layout's needs that are not met, and that this run cannot do without."""
        return [need for need in self._unmet if not self._can_do_without(need)]

    @property
    def rank(self) -> int:
        """What the config maps comes first, and what is short of something comes later."""
        short_of = THIRD if self.borrows_shares else SECOND if self._unmet else FIRST
        return max(short_of, FIRST if self.maps_a_figure else self.layout.rank, self.least_rank)

    @property
    def _unmet(self) -> list[str]:
        # Whoever maps the columns by hand has seen which the file holds.
        is_mapped = (
            self.section.columns
            or self.section.wide
            or (self.table == "firms" and "group" in self.columns)
        )
        optional = ("current_liabilities", "long_term_debt", "economy", "financial")
        needs = (n for n in self.layout.needs if not (is_mapped and n.startswith(optional)))
        return unmet(needs, self.fields | ({"period_end"} if self.dating else set()))

    def _can_do_without(self, need: str) -> bool:
        settings = self.settings
        if need == "total_assets":
            return not uses_total_assets(settings)
        if need.startswith("total_liabilities"):
            return not uses_total_liabilities(settings) and not self.fields.isdisjoint(_PARTS)
        if need.startswith(_PARTS):
            return settings.method == "proxy" or settings.default_point == "total"
        return need.endswith("price + shares") and self.borrows_shares

    def fingerprint(self) -> str:
        """Changes with its files' contents, and with anything that bears on how they are read."""
        files = [(sheet.label, sheet.file.stamp) for sheet in self.source.origins]
        how = self.layout.title, self.shape, self.columns, self.stand_ins, self.section
        known = (files, how, self.source.header, self.unit, self.constants, self.dating)
        return hashlib.sha256(repr(known).encode()).hexdigest()[:24]

    def heading(self, field: str) -> str:
        return self.source.header[self.columns[field]]

    def is_the_layouts_own(self, field: str) -> bool:
        return self.layout.owns(field, self.heading(field))

    @property
    def repeated_heading(self) -> str | None:
        """One that is used, and that the header holds twice."""
        header = self.source.header
        plain = list(map(plain_name, header))
        for name, column in self.columns.items():
            is_alike = name not in self.mapped and plain.count(plain[column]) > 1
            if header[column] and (header.count(header[column]) > 1 or is_alike):
                return header[column]
        return None

    @property
    def title(self) -> str:
        title, usual = self.layout.title, self.layout.names("rate")
        if "rate" in self.mapped and plain_name(self.heading("rate")) not in usual:
            title = "rates table"  # in a vendor's unit, but not the series that its title names
        if self.shape:
            title = self.shape if title.endswith(" table") else f"{title}, {self.shape}"
        return title + ", in percent" * (self.table == "rates" and self.unit == 0.01)


def labels_read(readings: Iterable[Reading]) -> set[str]:
    """Of the tables as they stand in their files."""
    return {origin.label for reading in readings for origin in reading.source.origins}


def position_of(source: Source, name: str) -> int | None:
    if name in source.header:
        return source.header.index(name)
    plain = [plain_name(column) for column in source.header]
    return plain.index(plain_name(name)) if plain_name(name) in plain else None
