"""What each input file is taken to be. Only the top of a file is read here."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from grid_dtd.inputs.config import Section
from grid_dtd.inputs.fields import LINKS, TABLE_FIELDS
from grid_dtd.inputs.formats.detect import open_sources
from grid_dtd.inputs.formats.files import File, overlap
from grid_dtd.inputs.formats.source import Source
from grid_dtd.inputs.headings import plain_name
from grid_dtd.inputs.planning import clashes, refusals
from grid_dtd.inputs.planning.preference import Choice, choose
from grid_dtd.inputs.planning.reading import Reading, labels_read
from grid_dtd.inputs.planning.remarks import remark_on
from grid_dtd.inputs.planning.search import follow, search
from grid_dtd.inputs.vendors import LAYOUTS
from grid_dtd.panel.tally import Tally
from grid_dtd.settings import Settings
from grid_dtd.storage.overlap import concurrently

TABLES = (*TABLE_FIELDS, LINKS)

_RESULT_COLUMNS = frozenset({"dtd", "status", "delta_source"})
# A row that is labelled Currency stands under many a header.
_KNOWN_NAMES = frozenset(
    name
    for layout in LAYOUTS
    for f in layout.columns
    if f != "currency"
    for name in layout.names(f)
)


@dataclass(frozen=True)
class Plan:
    readings: tuple[Reading, ...]
    left_out: dict[str, str]  # a file or sheet, and why
    firm_defaults: dict[str, Any]
    single_rates: tuple[Section, ...]  # each one rate for every day
    remarks: Tally

    def of(self, table: str) -> list[Reading]:
        return [reading for reading in self.readings if reading.table == table]

    def labels(self, table: str) -> str:
        """The table's files, for a message."""
        labels = [reading.source.label for reading in self.of(table)]
        return ", ".join(labels[:2]) + (f" and {len(labels) - 2} more" if len(labels) > 2 else "")

    def fingerprint(self) -> str:
        """Changes with the contents of any file that is read, and with how it is read."""
        parts = [repr((self.firm_defaults, self.single_rates))]
        parts += [reading.fingerprint() for reading in self.readings]
        return hashlib.sha256("\n".join(parts).encode()).hexdigest()

    def describe(self) -> list[dict[str, str]]:
        return [
            {"file": r.source.label, "table": r.table, "read_as": r.title} for r in self.readings
        ]


def make_plan(files: Sequence[File], sections: Sequence[Section], settings: Settings) -> Plan:
    sources, left_out = open_all(files, sections)
    single_rates = tuple(section for section in sections if section.is_one_rate)
    choice, searched, short = find_tables(sources, sections, settings)
    readings = choice.readings
    for section in searched:
        refusals.refuse_unmapped(choice.of(section.table), section)

    missing = [t for t in refusals.REQUIRED if not choice.of(t)]
    missing = [table for table in missing if table != "rates" or not single_rates]
    for reading in short:
        if reading.table in missing:
            raise refusals.lack(reading)
        left_out |= {s.label: refusals.describe_lack(reading) for s in reading.source.origins}
    left_out |= choice.passed_over
    read = labels_read(readings)
    for source in sources:
        if source.label in read:
            left_out.pop(source.label, None)
        elif source.label not in left_out:
            left_out[source.label] = refusals.excuse(source, searched, missing, settings)
    if missing:
        raise refusals.missing_table(missing[0], left_out)

    if settings.delta_group and not any("group" in reading.columns for reading in readings):
        raise refusals.no_group_column(choice.of("firms"), settings.delta_group)

    clashes.refuse_repeated_headings(readings)
    clashes.refuse_mixed_currencies(readings)
    clashes.refuse_namesakes(readings)
    defaults = [s.constants for s in sections if s.table == "firms" and not s.names_its_source]
    plan = Plan(tuple(readings), left_out, dict(*defaults[-1:]), single_rates, Tally())
    remark_on(readings, sections, plan.remarks)
    return plan


def open_all(
    files: Sequence[File], sections: Sequence[Section]
) -> tuple[list[Source], dict[str, str]]:
    """The files' sources, and why any file has none."""
    known = _KNOWN_NAMES | {plain_name(name) for s in sections for name in s.columns.values()}

    def open_one(file: File) -> list[Source]:
        encodings = (s.encoding for s in sections if s.encoding and s.covers(file))
        return open_sources(file, known, next(encodings, None))

    sources, left_out = [], {}
    for file, opened in zip(files, concurrently(open_one, files, overlap(files)), strict=True):
        if not opened:
            left_out[file.label] = "not a data file of a known format"
        for source in opened:
            if _RESULT_COLUMNS.issubset(source.header):  # it would pass for prices and rates
                left_out[source.label] = "a result of grid_dtd's"
            else:
                sources.append(source)
    return sources, left_out


def find_tables(
    sources: Sequence[Source], sections: Sequence[Section], settings: Settings
) -> tuple[Choice, list[Section], list[Reading]]:
    """What is read; the sections that were searched for; and sheets that fall short of a table."""
    placed = [section for section in sections if section.names_its_source]
    general = {s.table: s for s in sections if not (s.names_its_source or s.is_one_rate)}
    # A table that the config places is not looked for anywhere else.
    unsought = {section.table for section in placed} | (
        set() if settings.covariates else {"income"}
    )
    searched = [general.get(table, Section(table)) for table in TABLES if table not in unsought]

    markets = [section for section in sections if section.table == "market"]
    stated = [
        reading for section in placed for reading in follow(section, sources, settings, markets)
    ]
    found = search(sources, searched, settings, stated)
    offered = [*stated, *(reading for reading in found if not reading.lacks)]
    choice = choose(offered, has_one_rate=any(section.is_one_rate for section in sections))
    return choice, searched, [reading for reading in found if reading.lacks]
