"""Finding the tables among the sources: where the config says, and wherever else they are."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace

from grid_dtd.errors import InputError
from grid_dtd.inputs.config import Section, matches_file
from grid_dtd.inputs.formats.source import Source
from grid_dtd.inputs.planning import refusals
from grid_dtd.inputs.planning.reading import Reading, labels_read
from grid_dtd.inputs.planning.recognise import recognise
from grid_dtd.inputs.planning.stacking import Claim, claim, claim_as_stated, stack_claims
from grid_dtd.inputs.shapes.labels import without_labels
from grid_dtd.inputs.shapes.sideways import turned
from grid_dtd.inputs.vendors.layout import FIRST, SECOND
from grid_dtd.settings import Settings


def search(
    sources: Sequence[Source],
    sections: Sequence[Section],
    settings: Settings,
    stated: Sequence[Reading] = (),
) -> list[Reading]:
    """Every table of the sections' that the sources offer. Stacked sheets may lack something."""
    markets = {r.source.label: r.section for r in stated if r.table == "market"}
    taken = labels_read(stated)
    long = [_as_long(s, sections, settings, markets.get(s.label)) for s in sources]
    has_statements = any(
        r.table == "statements" and r.rank == FIRST for found in (*long, stated) for r in found
    )

    readings: list[Reading] = []
    claims: list[Claim] = []
    for source, found in zip(sources, long, strict=True):
        is_clear = found and not any(reading.repeated_heading for reading in found)
        is_one_firm = any(reading.is_named_after_its_file for reading in found)
        is_settled = all(r.rank == FIRST for r in found) and (has_statements or not is_one_firm)
        if not (is_clear and is_settled):
            view = source if found else _upright(source)
            if view is not source:
                found = _as_long(view, sections, settings, None, least_rank=SECOND)
                is_clear = found and not any(reading.repeated_heading for reading in found)
            claimed = [one for s in sections if (one := claim(view, s, settings, not is_clear))]
            if source.label in taken:  # its other tables are only those that its headings name
                claimed = [one for one in claimed if one.least_rank != FIRST or one.section.columns]
            claims += claimed
            found = [] if claimed else found
        readings += found
    return readings + stack_claims(claims, settings)


def _as_long(
    source: Source,
    sections: Sequence[Section],
    settings: Settings,
    market: Section | None,
    least_rank: int = FIRST,
) -> list[Reading]:
    """In a flat table the sections' tables show only beside its `market` columns."""
    found = recognise(source, [market, *sections] if market else sections, settings)
    found = [reading for reading in found if reading.section is not market]
    if not found and (relabelled := without_labels(source)):
        found, least_rank = recognise(relabelled, sections, settings), SECOND
    return [replace(r, least_rank=FIRST if r.maps_a_figure else least_rank) for r in found]


def _upright(source: Source) -> Source:
    with contextlib.suppress(InputError):  # a file that is no table must not stop the run
        return turned(source) or source
    return source


def follow(
    section: Section, sources: Sequence[Source], settings: Settings, markets: Sequence[Section]
) -> list[Reading]:
    """The readings of a section that names its file or sheets. `markets` are the config's."""
    chosen = [source for source in sources if section.covers(source.file)]
    if not chosen:
        raise InputError(
            f"[{section.table}] file '{section.file}' matches none of the input's data files."
        )
    if section.wide:
        sheets = {f: _upright(_named(n, chosen, section)[0]) for f, n in section.wide.items()}
        found = stack_claims(claim_as_stated(sheets, section), settings)
    else:
        chosen = _named(section.sheet, chosen, section) if section.sheet else chosen
        found = search(chosen, [section], settings)
        found += _beside_a_market(_unread(chosen, found), section, settings, markets)
    fitting = [reading for reading in found if not reading.lacks]
    if not fitting and found:
        raise refusals.lack(found[0], f" Map it under [{section.table}].")
    read_files = {origin.file for reading in fitting for origin in reading.source.origins}
    for source in [] if section.wide else _unread(chosen, fitting):
        if source.file not in read_files:  # or else another of its sheets was meant
            raise refusals.misfit(source, section, settings)
    for reading in fitting:
        refusals.refuse_unmapped([reading], section)
    return fitting


def _beside_a_market(
    sources: Sequence[Source], section: Section, settings: Settings, markets: Sequence[Section]
) -> Iterator[Reading]:
    for source in sources if section.table == "statements" else ():
        market = next((one for one in markets if one.covers(source.file)), Section("market"))
        yield from _as_long(source, [section], settings, market)


def _unread(sources: Sequence[Source], readings: Sequence[Reading]) -> list[Source]:
    read = labels_read(readings)
    return [source for source in sources if source.label not in read]


def _named(name: str, sources: Sequence[Source], section: Section) -> list[Source]:
    found = [
        s for s in sources if s.name.casefold() == name.casefold() or matches_file(name, s.file)
    ]
    if not found or (section.wide and len(found) > 1):
        raise InputError(
            f"[{section.table}] names the sheet '{name}', which matches {len(found)} of: "
            f"{', '.join(source.name for source in sources[:20])}."
        )
    return found
