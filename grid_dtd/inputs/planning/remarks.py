"""What the user should know of a plan: the conventions that apply, and keys that do nothing."""

from collections.abc import Iterator, Sequence

from grid_dtd.inputs.config import Section
from grid_dtd.inputs.fields import MONEY
from grid_dtd.inputs.formats.text import TextSource
from grid_dtd.inputs.planning.reading import Reading
from grid_dtd.panel.cleaning.flat import Dating
from grid_dtd.panel.ratios import ITEMS
from grid_dtd.panel.tally import Tally

_DATED = {"release": [Dating.RELEASE], "period_end": [Dating.PERIOD_END, Dating.REPEATED]}
_IDLE = "config keys that have no effect"


def remark_on(readings: Sequence[Reading], sections: Sequence[Section], tally: Tally) -> None:
    for reading in readings:
        tally.note(reading.layout.note)
        tally.drop(f"{reading.source.label}: a row of labels under the header", reading.label_rows)
        _doubt_a_borrowed_unit(reading, tally)
        _doubt_an_unsplit_debt(reading, tally)
    if any(reading.borrows_shares for reading in readings):
        lenders = [r.source.label for r in readings if r.table != "market" and "shares" in r.fields]
        doubt = (
            "tables whose share counts multiply another's prices: a split between the two "
            "downloads, or prices adjusted for splits where counts are not, puts market caps wrong"
        )
        tally.suspect(doubt, len(lenders), lenders)
    for section in sections:
        for key, why in _idle_keys(section, readings, sections):
            tally.suspect(f"{_IDLE}, as {why}", 1, [f"[{section.table}] {key}".strip()])


def _doubt_an_unsplit_debt(reading: Reading, tally: Tally) -> None:
    settings = reading.settings
    uses_parts = settings.method != "proxy" and settings.default_point not in ("total", "crosbie")
    has_short_term = reading.fields & {"current_liabilities", "short_term_debt"}
    doubt = (
        "statements tables with no current liabilities or short-term debt, so the default point "
        "may leave out most of the debt; add them, or set method=mle and default_point=total"
    )
    if reading.table == "statements" and uses_parts and not has_short_term:
        tally.suspect(doubt, 1, [reading.source.label])


def _doubt_a_borrowed_unit(reading: Reading, tally: Tally) -> None:
    if reading.section.unit is None and reading.unit not in (None, 1) and not reading.shape:
        foreign = [f for f in MONEY if f in reading.mapped and not reading.is_the_layouts_own(f)]
        doubt = f"mapped columns taken to be in the unit of {reading.layout.title}; else set unit"
        tally.suspect(doubt, len(foreign), [reading.heading(field) for field in foreign])


def _idle_keys(
    section: Section, readings: Sequence[Reading], sections: Sequence[Section]
) -> Iterator[tuple[str, str]]:
    table = section.table
    own = [r for r in readings if r.table == table and r.section is section]
    if section.is_one_rate:
        yield from ((key, "one rate needs no file") for key in section.given("constants", "unit"))
        return
    if not own:
        # An encoding applies to the files that it covers, and [firms] constants to every firm.
        useful = ("encoding", "constants") if table == "firms" else ("encoding",)
        is_placed = any(s.table == table and s is not section for s in sections)
        why = "another section places the table" if is_placed else "no file is read as that table"
        yield from ((key, why) for key in section.given(*useful))
        return

    origins = [origin for reading in own for origin in reading.source.origins]
    if section.encoding and not any(isinstance(origin, TextSource) for origin in origins):
        yield "encoding", "the file is not text"
    if section.sheet and section.wide:
        yield "sheet", "wide names the sheets"
    if section.unit and table in ("firms", "fx"):
        yield "unit", "the table has none"
    datings = {reading.dating for reading in own}
    if section.dated and datings.isdisjoint(_DATED[section.dated]):
        yield "dated", "it is for balance sheets that have only a date"
    for field in section.columns:
        if all(field not in reading.columns for reading in own):
            why = "covariates is not set" if field in ITEMS else "other columns are used"
            yield f"columns.{field}", why
        elif field in ("price", "shares") and all("market_cap" in r.columns for r in own):
            yield f"columns.{field}", "the market cap is used"
    for field in section.constants if table != "firms" else ():
        if all(field in reading.columns for reading in own):
            yield f"constants.{field}", "a column gives it"
        elif field in ("price", "shares") and all("market_cap" in r.columns for r in own):
            yield f"constants.{field}", "the market cap is used"
