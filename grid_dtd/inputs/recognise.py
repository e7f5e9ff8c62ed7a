"""Matching a source's columns to the layouts."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from grid_dtd.errors import InputError
from grid_dtd.inputs.config import Section
from grid_dtd.inputs.fields import MONEY
from grid_dtd.inputs.formats.source import Source, plain_name, unit_suffix
from grid_dtd.inputs.layouts import LAYOUTS, Layout

_DEFAULT_SHEET = re.compile(r"(Sheet|Worksheet|Tabelle|Feuil|Hoja|Foglio|Data) ?\d*", re.IGNORECASE)


@dataclass(frozen=True)
class Reading:
    """A source taken as one table."""

    source: Source
    layout: Layout
    columns: Mapping[str, int]
    section: Section  # its unit is the one to apply

    @property
    def lacks(self) -> list[str]:
        lacks = self.layout.lacks({*self.columns, *self.section.constants})
        # Whoever maps the columns by hand has seen which the file holds.
        mapped = self.section.columns or self.section.wide
        optional = (
            ("current_liabilities", "long_term_debt", "economy", "financial") if mapped else ()
        )
        return [need for need in lacks if not need.startswith(optional)]

    @property
    def constants(self) -> dict[str, Any]:
        """The fields that no column gives. Bloomberg's may come one file, or one sheet, a firm."""
        if self.layout.table == "firms" and not self.section.names_its_source:
            return {}  # they are defaults, and must not outrank what a sector or SIC code says
        implied = {"firm_id": self.source.name} if self.layout.vendor == "bloomberg" else {}
        if implied and _DEFAULT_SHEET.fullmatch(self.source.name):
            implied["firm_id"] = self.source.file.path.stem
        given = {**implied, **self.section.constants}
        return {field: value for field, value in given.items() if field not in self.columns}

    @property
    def currencies(self) -> set[str]:
        headings = (self.source.header[c] for field, c in self.columns.items() if field in MONEY)
        return set(filter(None, map(unit_suffix, headings)))

    def describe_lack(self) -> str:
        if not self.lacks:
            return (
                "has balance sheets, but no column 'period_end'. Map its date as period_end, or as "
                "date if the figures are in effect from that day"
            )
        need = self.lacks[0]
        for field in sorted(self.layout.columns, key=len, reverse=True):
            need = " ".join(
                f"'{self.layout.columns[field].split(',')[0]}'" if word == field else word
                for word in need.split()
            )
        return f"looks like a {self.layout.title}, but has no column " + need.replace(
            "|", "or"
        ).replace("+", "with")


def candidates(source: Source, section: Section) -> Iterator[Reading]:
    """The source as each layout of the section's table, whether it fits or not."""
    positions: dict[str, int] = {}
    for position, name in enumerate(source.header):
        positions.setdefault(plain_name(name), position)
    mapped = {field: position_of(source, name) for field, name in section.columns.items()}
    for layout in LAYOUTS:
        if layout.table == section.table:
            columns = {
                field: found[0]
                for field in layout.columns
                if (found := [positions[n] for n in layout.names(field) if n in positions])
                and found[0] not in mapped.values()
                and not (field in section.constants and section.names_its_source)
            }
            columns |= {field: at for field, at in mapped.items() if at is not None}
            yield Reading(
                source, layout, columns, replace(section, unit=section.unit or layout.unit)
            )


def position_of(source: Source, name: str) -> int | None:
    if name in source.header:
        return source.header.index(name)
    plain = [plain_name(column) for column in source.header]
    return plain.index(plain_name(name)) if plain_name(name) in plain else None


def recognise(source: Source, sections: list[Section]) -> list[Reading]:
    """The tables that a source holds: usually one, but several for a flat table."""
    found = {}
    for section in sections:
        fitting = (reading for reading in candidates(source, section) if not reading.lacks)
        if reading := next(fitting, None):
            found[section.table] = reading
    if "firms" in found and (
        found.keys() & {"market", "statements"} or not _describes(found["firms"])
    ):
        del found["firms"]  # those tables' own columns describe their firms, date by date
    if "market" in found and "statements" in found:
        found["statements"] = _in_effect_daily(found["statements"], found["market"])
    elif "statements" in found and not _dates_are_explained(found["statements"]):
        del found["statements"]
    if (rates := found.get("rates")) and rates.section.unit is None and _in_percent(rates):
        found["rates"] = replace(rates, section=replace(rates.section, unit=0.01))
    _refuse_doubts(source, list(found.values()))
    return list(found.values())


def _describes(firms: Reading) -> bool:
    """Constants for every firm do not make a firms table of any file that has an id."""
    traits = firms.columns.keys() & {"economy", "financial", "sic", "sector"}
    return bool(traits or firms.section.names_its_source)


def _in_percent(rates: Reading) -> bool:
    """Its heading says so, or it stands beside Bloomberg's fields."""
    header = rates.source.header
    marked = "rate" in rates.columns and unit_suffix(header[rates.columns["rate"]]) == "%"
    return marked or plain_name("CUR_MKT_CAP") in map(plain_name, header)


def _in_effect_daily(statements: Reading, market: Reading) -> Reading:
    """In a flat table a row's balance sheet is in effect on its date, whatever its period."""
    columns = {
        f: c for f, c in statements.columns.items() if f not in ("period_end", "available_date")
    }
    return replace(statements, columns={**columns, "date": market.columns["date"]})


def _dates_are_explained(statements: Reading) -> bool:
    """Beside no prices, `date` may be the period's end: to take it as in effect looks ahead."""
    return "period_end" in statements.columns or "date" in statements.section.columns


def _refuse_doubts(source: Source, readings: list[Reading]) -> None:
    used = {column: field for reading in readings for field, column in reading.columns.items()}
    mapped = {name for reading in readings for name in reading.section.columns.values()}
    plain = [plain_name(name) for name in source.header]
    for column in used:
        name = source.header[column]
        if source.header.count(name) > 1 or (name not in mapped and plain.count(plain[column]) > 1):
            raise InputError(
                f"{source.label}: column '{name}' appears twice. Remove or rename one."
            )


def nearest_miss(source: Source, sections: list[Section]) -> Reading | None:
    """The layout that the source most nearly fits, if it comes near any."""
    near = [
        reading
        for section in sections
        for reading in candidates(source, section)
        if len(reading.lacks) <= len(reading.layout.needs) / 2
        and (reading.lacks or section.table == "statements")
    ]
    return max(near, key=lambda r: (len(r.columns) - len(r.lacks), -len(r.lacks)), default=None)
