"""Matching a long table's columns to the layouts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from grid_dtd.inputs.config import Section
from grid_dtd.inputs.fields import FIGURES, KINDS, NUMBERS
from grid_dtd.inputs.formats.source import Source
from grid_dtd.inputs.headings import UNHEADED, is_unheaded, plain_name, unit_suffix
from grid_dtd.inputs.planning.dating import date_statements
from grid_dtd.inputs.planning.reading import Reading, position_of
from grid_dtd.inputs.shapes.labels import count_label_rows
from grid_dtd.inputs.vendors import layouts_of
from grid_dtd.inputs.vendors.layout import FIRST, Layout
from grid_dtd.settings import Settings


def recognise(source: Source, sections: Sequence[Section], settings: Settings) -> list[Reading]:
    """The tables that a source holds: usually one, but several for a flat table."""
    found: dict[str, Reading] = {}
    for section in sections:
        market = found.get("market")
        tried = candidates(source, section, settings)
        if section.table == "statements" and market and "firm_id" in market.constants:
            tried = (replace(r, firm=market.constants["firm_id"]) for r in tried)
        if fitting := [reading for reading in tried if _fits(reading)]:
            found[section.table] = min(fitting, key=_preference)

    if found.keys() & {"market", "statements"}:
        found.pop("shares", None)
        found.pop("income", None)
        found.pop("firms", None)  # those tables' own columns describe their firms, date by date
    if "firms" in found and not _describes(found["firms"]):
        del found["firms"]
    statements = found.pop("statements", None)
    if statements and (dated := date_statements(statements, found.get("market"))):
        found["statements"] = dated
    return list(map(_finish, found.values()))


def candidates(source: Source, section: Section, settings: Settings) -> Iterator[Reading]:
    """The source as each layout whose vendor's names it shows, whether it fits or not."""
    positions: dict[str, int] = {}
    for position, name in enumerate(source.header):
        positions.setdefault(plain_name(name), position)
    if unheaded := [i for i in (0, len(source.header) - 1) if is_unheaded(source.header[i])][:1]:
        positions[plain_name(UNHEADED)] = unheaded[0]
    named = {field: position_of(source, name) for field, name in section.columns.items()}
    mapped = {field: at for field, at in named.items() if at is not None}
    group = position_of(source, settings.delta_group) if settings.delta_group else None
    chosen_by = {position_of(source, name) for name in section.where}

    for layout in layouts_of(section.table, settings.covariates):
        if not (layout.is_long and _shows_the_vendor(source, layout, positions, mapped, section)):
            continue
        found = {
            field: columns
            for field, columns in _own_columns(layout, positions).items()
            if field not in mapped
            and columns[0] not in mapped.values()
            and not (field in section.constants and section.names_its_source)
            # The user's choice of rows replaces the vendor's.
            and not (field not in KINDS and columns[0] in chosen_by)
        }
        if mapped.keys() & {"price", "shares"} and {"price", "shares"} <= {*found, *mapped}:
            found.pop("market_cap", None)  # what the user states wins
        columns = {field: columns[0] for field, columns in found.items()} | mapped
        if group is not None and layout.table in ("firms", "market", "statements"):
            columns["group"] = group
        stand_ins = {field: tuple(columns[1:]) for field, columns in found.items() if columns[1:]}
        yield Reading(source, layout, section, settings, columns, frozenset(mapped), stand_ins)


def _own_columns(layout: Layout, positions: dict[str, int]) -> dict[str, list[int]]:
    found = {}
    for field, choices in layout.choices.items():
        present = ([positions[name] for name in names if name in positions] for names in choices)
        if columns := next(filter(None, present), None):
            found[field] = columns
    return found


def _shows_the_vendor(
    source: Source,
    layout: Layout,
    positions: dict[str, int],
    mapped: dict[str, int],
    section: Section,
) -> bool:
    """A rate's unit goes with its own heading: the columns beside it may be in any other."""
    if layout.marks and "rate" in mapped:
        heading = source.header[mapped["rate"]]
        is_usual = plain_name(heading) in layout.names("rate")
        return layout.is_marked_by(positions) if is_usual else layout.owns("rate", heading)
    if layout.marks and "rate" in section.constants:
        return False
    return layout.is_marked_by(positions)


def _fits(reading: Reading) -> bool:
    fits = reading.layout.fits
    return not reading.lacks and (fits is None or fits(reading.source, reading.columns))


def _preference(reading: Reading) -> tuple[int, int]:
    """A later vendor explains a mapped file only if the figures that are mapped are its own."""
    layout = reading.layout
    if layout.rank == FIRST or (layout.marks and "rate" in reading.mapped):
        return reading.rank, 0
    is_own = all(reading.is_the_layouts_own(f) for f in reading.mapped if f in FIGURES)
    return reading.rank, 2 if not layout.marks else 1 if is_own else 3


def _describes(firms: Reading) -> bool:
    """Constants for every firm do not make a firms table of any file that has an id."""
    traits = firms.columns.keys() & {"economy", "financial", "sic", "sector", "group"}
    return bool(traits or firms.section.names_its_source)


def _finish(reading: Reading) -> Reading:
    source, columns = reading.source, reading.columns
    if "rate" in columns and unit_suffix(reading.heading("rate")) == "%":
        reading = replace(reading, implied_unit=None if reading.layout.is_per_day else 0.01)
    date = columns.get("date", columns.get("period_end"))
    figures = [at for field, at in columns.items() if reading.layout.kind(field) in NUMBERS]
    if date is not None and figures and (count := count_label_rows(source, date, figures)):
        source = source.headed(source.header, source.first_row + count)
        reading = replace(reading, source=source, label_rows=count)
    return reading
