"""Which sources hold events, and which link their ids."""

import re
import shlex
from collections.abc import Sequence

from grid_dtd.errors import InputError
from grid_dtd.inputs.cells.texts import is_one_of, is_text, parse_texts
from grid_dtd.inputs.config import Section
from grid_dtd.inputs.fields import EVENTS, EXIT, LINKS
from grid_dtd.inputs.formats.files import File
from grid_dtd.inputs.formats.source import Source
from grid_dtd.inputs.planning import clashes, refusals
from grid_dtd.inputs.planning.plan import open_all
from grid_dtd.inputs.planning.reading import Reading
from grid_dtd.inputs.planning.recognise import candidates
from grid_dtd.inputs.planning.search import follow, search
from grid_dtd.inputs.vendors.layout import FIRST, SECOND
from grid_dtd.settings import Settings

_NAMED_AS_A_LIST = re.compile(r"(?i)default|bankrupt|event|fail")
_MOST_ROWS_A_FIRM = 2.5  # in a list of defaults; more is a table of something else


def plan_events(
    files: Sequence[File], sections: Sequence[Section]
) -> tuple[list[Reading], list[Reading]]:
    """The tables of events, and any link table."""
    (sources, _), settings, found = open_all(files, sections), Settings(), []
    for section in sections or [Section(EVENTS)]:
        if section.names_its_source:
            found += follow(section, sources, settings, [])
            continue
        offered = search(sources, [section], settings)
        refusals.refuse_unmapped(offered, section)
        found += offered if len(sources) == 1 else filter(_is_meant, offered)
    for reading in filter(_is_bare, found):
        _refuse_if_no_list(reading)
    if not found:
        raise _none_found(files, sources, [*sections, Section(EVENTS)][0])
    clashes.refuse_repeated_headings(found)
    links = search(sources, [Section(LINKS)], settings)
    links = [
        reading for reading in links if "firm_id" in reading.columns and reading.rank <= SECOND
    ]
    best = min((reading.rank for reading in links), default=None)
    return found, [reading for reading in links if reading.rank == best]


def _is_bare(reading: Reading) -> bool:
    """Firms and dates alone, which any table has."""
    return reading.layout.rank != FIRST and "event" not in reading.fields


def _is_meant(reading: Reading) -> bool:
    is_named = _NAMED_AS_A_LIST.search(reading.source.name + reading.source.file.path.name)
    return not _is_bare(reading) or bool(is_named)


def _refuse_if_no_list(reading: Reading) -> None:
    source = reading.source
    near = _vendors_miss(source, reading.section)
    if near is not None:
        raise InputError(f"{source.label} {refusals.describe_lack(near)}.")
    sample = source.sample(range(len(source.header)))
    for heading, cells in zip(source.header, sample, strict=True):
        if is_text(cells) and is_one_of(cells, EXIT).any():
            raise InputError(
                f"{source.label}, column '{heading}': it tells exits from defaults, but its name "
                f"is not known. Use --set events.columns.event={shlex.quote(heading)}"
            )
    ids = parse_texts(sample[reading.columns.get("firm_id", min(reading.columns.values()))])
    if not reading.section.where and len(ids) > _MOST_ROWS_A_FIRM * len(ids.categories):
        raise InputError(
            f"{source.label} has no column 'event', and too many rows for each firm to be a list "
            "of defaults. Name the column that marks them: --set events.columns.event=NAME"
        )


def _none_found(files: Sequence[File], sources: Sequence[Source], section: Section) -> InputError:
    for source in sources:
        if near := _vendors_miss(source, section):
            return InputError(f"{source.label} {refusals.describe_lack(near)}.")
    shown = ", ".join(file.label for file in files[:3]) or "The folder"
    columns = "".join(f" {refusals.first_columns(source)}" for source in sources[:1])
    return InputError(
        f"{shown}: no table of events. It needs the columns firm_id and date, and event unless "
        f"all are defaults. Map others as in --set events.columns.date=NAME.{columns}"
    )


def _vendors_miss(source: Source, section: Section) -> Reading | None:
    """A vendor's table that lacks a column must not pass for a plain list."""
    tried = candidates(source, section, Settings())
    return next((r for r in tried if r.layout.note and r.lacks), None)
