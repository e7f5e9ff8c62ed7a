"""What each input file is taken to be. Only the top of a file is read here."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from grid_dtd.errors import InputError
from grid_dtd.inputs import clashes, wide
from grid_dtd.inputs.config import Section, matches_file
from grid_dtd.inputs.fields import TABLE_FIELDS
from grid_dtd.inputs.files import File
from grid_dtd.inputs.formats.detect import open_sources
from grid_dtd.inputs.formats.source import Source, plain_name
from grid_dtd.inputs.layouts import KNOWN_NAMES
from grid_dtd.inputs.recognise import Reading, candidates, nearest_miss, position_of, recognise

_RESULT_COLUMNS = frozenset({"dtd", "status", "delta_source"})
_TABLES = (*TABLE_FIELDS, "links")
_REQUIRED = {
    "market": "firm_id, date and market_cap",
    "statements": "firm_id, period_end, total_assets, current_liabilities, long_term_debt and "
    "total_liabilities",
    "rates": "date and rate",
}


@dataclass(frozen=True)
class Plan:
    readings: tuple[Reading, ...]
    left_out: dict[str, str]  # a file or sheet, and why
    firm_defaults: dict[str, Any]

    def of(self, table: str) -> list[Reading]:
        return [reading for reading in self.readings if reading.layout.table == table]

    @property
    def has_crsp(self) -> bool:
        return any(reading.layout.vendor == "crsp" for reading in self.readings)

    def labels(self, table: str) -> str:
        """The table's files, for a message."""
        labels = [reading.source.label for reading in self.of(table)]
        return ", ".join(labels[:2]) + (f" and {len(labels) - 2} more" if len(labels) > 2 else "")

    def fingerprint(self) -> str:
        """Changes with the contents of any file that is read, and with how it is read."""
        parts = [repr(self.firm_defaults)]
        for reading in self.readings:
            parts += [f"{sheet.label} {sheet.file.stamp}" for sheet in reading.source.origins]
            parts.append(repr((reading.layout.title, reading.columns, reading.section)))
        return hashlib.sha256("\n".join(parts).encode()).hexdigest()

    def describe(self) -> list[dict[str, str]]:
        return [
            {"file": r.source.label, "table": r.layout.table, "read_as": _title(r)}
            for r in self.readings
        ]


def _title(reading: Reading) -> str:
    title = "wide sheets" if reading.section.wide else reading.layout.title
    in_percent = reading.layout.table == "rates" and reading.section.unit == 0.01
    return title + ", in percent" * in_percent


def make_plan(files: Sequence[File], sections: Sequence[Section]) -> Plan:
    known = KNOWN_NAMES | {plain_name(name) for s in sections for name in s.columns.values()}
    sources, left_out = [], {}
    for file in files:
        encodings = (s.encoding for s in sections if s.encoding and s.covers(file))
        opened = open_sources(file, known, next(encodings, None))
        if not opened:
            left_out[file.label] = "not a data file of a known format"
        for source in opened:
            if _RESULT_COLUMNS.issubset(source.header):  # it would pass for prices and rates
                left_out[source.label] = "a result of grid_dtd's"
            else:
                sources.append(source)

    explicit = [section for section in sections if section.names_its_source]
    general = {s.table: s for s in sections if not s.names_its_source}
    firm_defaults = dict(general["firms"].constants) if "firms" in general else {}
    # A table that the config places is not looked for anywhere else.
    searched = [general.get(t, Section(t)) for t in _TABLES if all(s.table != t for s in explicit)]

    readings = [reading for section in explicit for reading in _follow(section, sources)]
    markets = {r.source.label: r.section for r in readings if r.layout.table == "market"}
    for source in sources:
        market = markets.get(source.label)
        readings += (
            _recognise_beside(source, searched, market) if market else recognise(source, searched)
        )
    readings += _find_wide_sheets(_unused(sources, readings), searched)
    for section in searched:
        _refuse_unmapped([r.source for r in readings if r.layout.table == section.table], section)
    missing = [table for table in _REQUIRED if all(r.layout.table != table for r in readings)]
    for source in _unused(sources, readings):
        left_out[source.label] = _excuse(source, searched, missing)
    if missing:
        unread = "".join(f" {label}: {why}." for label, why in list(left_out.items())[:3])
        raise InputError(
            f"No {missing[0]} table is among the inputs. It needs the columns "
            f"{_REQUIRED[missing[0]]}, or a config that maps them."
            + (unread and f" Left out:{unread}")
        )
    clashes.refuse_mixed_currencies(readings)
    clashes.refuse_namesakes(readings)
    return Plan(tuple(readings), left_out, firm_defaults)


def _recognise_beside(source: Source, sections: list[Section], market: Section) -> list[Reading]:
    """The sections' tables. In a flat table they show only beside its market columns."""
    return [r for r in recognise(source, [market, *sections]) if r.layout.table != "market"]


def _unused(sources: list[Source], readings: list[Reading]) -> list[Source]:
    used = {s.label for r in readings for s in r.source.origins}
    return [source for source in sources if source.label not in used]


def _follow(section: Section, sources: list[Source]) -> Iterator[Reading]:
    """The readings of a section that names its file or sheets."""
    chosen = [source for source in sources if section.covers(source.file)]
    if not chosen:
        raise InputError(
            f"[{section.table}] file '{section.file}' matches none of the input's data files."
        )
    if section.wide:
        sheets = {field: _named(name, chosen, section)[0] for field, name in section.wide.items()}
        source, section = wide.combine(sheets, section)
        chosen = [source]
    elif section.sheet:
        chosen = _named(section.sheet, chosen, section)
    fitting = [
        (
            source,
            recognise(source, [section]) or _recognise_beside(source, [section], Section("market")),
        )
        for source in chosen
    ]
    for source, readings in fitting:
        has_better_sheet = any(r and other.file == source.file for other, r in fitting)
        if readings or not has_better_sheet:
            _refuse_unmapped([source], section)
        if not (readings or has_better_sheet):
            best = min(candidates(source, section), key=lambda r: (len(r.lacks), -len(r.columns)))
            best = nearest_miss(source, [section]) or best
            raise InputError(
                f"{source.label} {best.describe_lack()}. Map it under [{section.table}]."
            )
        yield from readings


def _refuse_unmapped(sources: list[Source], section: Section) -> None:
    for field, name in section.columns.items():
        if sources and all(position_of(source, name) is None for source in sources):
            source = sources[0]
            raise InputError(
                f"{source.label} has no column '{name}', which [{section.table}] maps to {field}. "
                f"Its columns begin: {', '.join(source.header[:12])}."
            )


def _named(name: str, sources: list[Source], section: Section) -> list[Source]:
    found = [
        s for s in sources if s.name.casefold() == name.casefold() or matches_file(name, s.file)
    ]
    if not found or (section.wide and len(found) > 1):
        raise InputError(
            f"[{section.table}] names the sheet '{name}', which matches {len(found)} of: "
            f"{', '.join(source.name for source in sources[:20])}."
        )
    return found


def _find_wide_sheets(sources: list[Source], searched: list[Section]) -> Iterator[Reading]:
    tables: dict[str, dict[str, Source]] = defaultdict(dict)
    for source in sources:
        named = wide.named_field(source)
        if named and (other := tables[named[0]].setdefault(named[1], source)) is not source:
            raise InputError(
                f"{other.label} and {source.label} are both wide sheets of {named[1]}. "
                f"Give each its own [[{named[0]}]] section in the config."
            )
    for section in searched:
        if section.table in tables:
            source, section = wide.combine(tables[section.table], section)
            yield from recognise(source, [section])


def _excuse(source: Source, searched: list[Section], missing: list[str]) -> str:
    """Why a source is left out. If it was plainly meant as a table, that is an error instead."""
    for section in searched:
        meant = any(plain_name(part).startswith(section.table) for part in source.file.path.parts)
        near = nearest_miss(source, [section])
        if near and meant:
            raise InputError(f"{source.label} {near.describe_lack()}.")
    near = nearest_miss(source, searched)
    if near and near.layout.table in (*missing, "links") and len(near.columns) > 1:
        raise InputError(f"{source.label} {near.describe_lack()}.")
    names = {plain_name(name) for name in source.header}
    if "truesigma" in names:
        return "the true parameters of a simulation"
    if "adjclose" in names:
        return "prices with no share count, which give no market cap"
    if near and len(near.columns) > 1:
        return near.describe_lack()
    if wide.looks_wide(source):
        return "a dated sheet that is not the one-year yield, and whose name is no field's"
    return f"columns not recognised ({', '.join(source.header[:4])[:80]})"
