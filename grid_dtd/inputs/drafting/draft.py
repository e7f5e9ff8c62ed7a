"""A whole config: what the user gave, and guesses at the tables that are still missing."""

import math
import tomllib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from grid_dtd.errors import InputError
from grid_dtd.inputs.config import (
    LARGEST_DECIMAL_RATE,
    RATE_UNITS,
    Section,
    load_config,
    money_unit_name,
)
from grid_dtd.inputs.drafting.guesses import guess
from grid_dtd.inputs.drafting.sections import Drafted, draft_table
from grid_dtd.inputs.drafting.toml_text import Block, Entry, config_text
from grid_dtd.inputs.drafting.words import unit_of
from grid_dtd.inputs.fields import MONEY, TABLE_FIELDS
from grid_dtd.inputs.formats.files import File
from grid_dtd.inputs.formats.source import Source
from grid_dtd.inputs.planning.plan import find_tables, make_plan, open_all
from grid_dtd.inputs.planning.reading import Reading
from grid_dtd.inputs.planning.refusals import DRAFT, REQUIRED
from grid_dtd.settings import Settings

_HEAD = 'A draft. Each line marked "guess" is one: confirm or correct it before you trust a number.'
_NO_ASSETS = Entry("mle", "CRI's method needs total assets and total liabilities")


@dataclass(frozen=True)
class Draft:
    text: str
    guesses: list[tuple[str, object, str]]  # the key, its value, and why
    needs_a_rate: bool
    fault: str | None  # why it cannot be run as it stands, the rate aside


def draft_config(files: Sequence[File], settings: Settings, sections: Sequence[Section]) -> Draft:
    sources, _ = open_all(files, sections)
    top: dict[str, Entry] = {}
    read = find_tables(sources, sections, settings)[0].readings
    if settings.runs_stage_one and all(reading.table != "statements" for reading in read):
        read = find_tables(sources, sections, replace(settings, method="mle"))[0].readings
        if any(reading.table == "statements" for reading in read):
            top["method"] = _NO_ASSETS

    known = {reading.table for reading in read} | {s.table for s in sections if s.is_one_rate}
    drafted = _draft_tables([table for table in REQUIRED if table not in known], known, sources)
    _name_the_one_firm(drafted, read)
    _guess_units(drafted)
    for section in sections:
        if section.table in drafted:
            drafted[section.table].extras |= _given(section).entries
    blocks = [_given(section) for section in sections if section.table not in drafted]
    blocks += [block for table in drafted.values() for block in table.blocks(sources, files)]

    usual = asdict(Settings())
    top |= _guess_settings(drafted, settings)
    top |= {key: Entry(value) for key, value in asdict(settings).items() if value != usual[key]}
    needs_a_rate = "rates" not in {*known, *drafted}
    comments = [_HEAD, *_already_read(read)]
    comments += ["No rates were found: give run a decimal, as in --rate 0.03."] * needs_a_rate
    text = config_text(comments, top, blocks)

    entries = [*top.items(), *((f"{b.table}.{k}", e) for b in blocks for k, e in b.entries.items())]
    listed = [(key, entry.value, entry.guess) for key, entry in entries if entry.guess]
    return Draft(text, list(dict.fromkeys(listed)), needs_a_rate, _fault(text, files, needs_a_rate))


def _draft_tables(
    missing: list[str], known: set[str], sources: Sequence[Source]
) -> dict[str, Drafted]:
    guesses = [guess(source) for source in sources] if missing else []
    drafted = {table: found for table in missing if (found := draft_table(table, guesses))}
    mapped = {field for table in drafted.values() for field in table.fields}
    for table in {"firms", *["shares"] * ("price" in mapped and "shares" not in mapped)} - known:
        if found := draft_table(table, guesses):
            drafted[table] = found
    return dict(sorted(drafted.items(), key=lambda item: list(TABLE_FIELDS).index(item[0])))


def _already_read(readings: Sequence[Reading]) -> list[str]:
    first = {(r.table, r.title): r.source.label for r in reversed(readings)}
    return [f"{label} is read as it is: {title}." for (_, title), label in reversed(first.items())]


def _given(section: Section) -> Block:
    block = Block(section.table)
    for key in section.given():
        value = getattr(section, key)
        if key == "unit" and section.table == "rates":
            value = next((name for name, size in RATE_UNITS.items() if size == value), value)
        items = value.items() if isinstance(value, dict) else [(None, value)]
        block.entries |= {".".join(filter(None, (key, name))): Entry(v) for name, v in items}
    return block


def _name_the_one_firm(drafted: dict[str, Drafted], read: Sequence[Reading]) -> None:
    """Otherwise each file, or sheet, would be a firm of its own name."""
    market, sheets = drafted.get("market"), drafted.get("statements")
    if market is None:
        firms = [r.constants.get("firm_id") for r in read if r.table == "market"]
    elif ids := market.column("firm_id"):
        firms = list(set(ids.cells))
    else:
        firms = [guessed.source.file.path.stem for guessed in market.sources]
    for table in (market, sheets) if len(firms) == 1 and firms[0] else ():
        if table and table.is_one_firm:
            table.extras["constants.firm_id"] = Entry(firms[0], "with no id column, it is one firm")


def _guess_units(drafted: dict[str, Drafted]) -> None:
    if rates := drafted.get("rates"):
        column = rates.column("rate")
        assert column is not None
        is_percent = column.values.max() > LARGEST_DECIMAL_RATE or "%" in column.heading
        why = f"as it runs from {column.values.min():g} to {column.values.max():g}"
        rates.extras["unit"] = Entry("percent" if is_percent else "decimal", why)

    money = {t: drafted[t].column(*MONEY) for t in ("market", "statements") if t in drafted}
    headed = {t: (c, unit) for t, c in money.items() if c and (unit := unit_of(c.heading))}
    cap, book = money.get("market"), money.get("statements")
    if len(headed) == len(money):
        for table, (column, unit) in headed.items():
            drafted[table].extras["unit"] = Entry(unit, f"by the heading {column.heading}")
        return
    if not (cap and book and cap.size and book.size):
        return
    if thousands := round(math.log(cap.size / book.size, 1000)):  # DTD needs only the relative unit
        size = 1000.0 ** -abs(thousands)
        named = money_unit_name(size) or size
        why = f"as {cap.heading} is about {cap.size:,.0f}, and {book.heading} {book.size:,.0f}"
        drafted["market" if thousands > 0 else "statements"].extras["unit"] = Entry(named, why)


def _guess_settings(drafted: dict[str, Drafted], settings: Settings) -> dict[str, Entry]:
    top: dict[str, Entry] = {}
    if sheets := drafted.get("statements"):
        fields = sheets.fields.keys()
        has_totals = "total_assets" in fields and fields & {"total_liabilities", "book_equity"}
        if settings.runs_stage_one and not has_totals:
            top["method"] = _NO_ASSETS
        is_split = fields & {"current_liabilities", "short_term_debt"}
        if not is_split and settings.delta is None and settings.method != "proxy":
            why = "the debt is not split into short and long term"
            top["default_point"] = Entry("total", why)
            if settings.method == "cri":
                top.setdefault("method", Entry("mle", why))
    if "market" in drafted and (dates := drafted["market"].column("date")):
        gaps = np.diff(np.unique(dates.values))
        if gaps.size and (gap := float(np.median(gaps))) > 4:
            why = f"the dates are {gap:.0f} days apart"
            top["calendar"] = Entry("weekdays", why)
            top["min_obs"] = Entry(max(round(180 / gap), 3), why)
    return top


def _fault(text: str, files: Sequence[File], needs_a_rate: bool) -> str | None:
    config = load_config(tomllib.loads(text))
    config = config.with_rate(0.0) if needs_a_rate else config
    try:
        make_plan(files, config.sections, Settings(**config.settings))
    except InputError as error:
        return str(error).replace(DRAFT, "")
    return None
