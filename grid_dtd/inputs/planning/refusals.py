"""Why a source is not read, in the user's terms."""

from collections.abc import Sequence

from grid_dtd.errors import InputError
from grid_dtd.inputs.config import Section
from grid_dtd.inputs.fields import EVENTS, FIGURES, LINKS
from grid_dtd.inputs.formats.source import Source
from grid_dtd.inputs.headings import plain_name
from grid_dtd.inputs.planning.reading import Reading, position_of
from grid_dtd.inputs.planning.recognise import candidates, recognise
from grid_dtd.inputs.shapes.wide import looks_wide
from grid_dtd.inputs.vendors.layout import FIRST
from grid_dtd.settings import Settings

REQUIRED = {
    "market": "firm_id, date and market_cap",
    "statements": "firm_id, period_end, total_assets, current_liabilities, long_term_debt and "
    "total_liabilities",
    "rates": "date and rate",
}
DRAFT = " For a config to start from, run grid-dtd check with --draft-config FILE.toml."


def describe_lack(reading: Reading) -> str:
    if not reading.lacks:
        return (
            "has balance sheets, but no column 'period_end'. Say what its date is: --set "
            "statements.dated=period_end, or release if the figures are in effect from that day"
        )
    need, layout = reading.lacks[0], reading.layout
    if "market_cap" not in layout.columns and "price" in reading.fields:
        need = need.removeprefix("price + ")
    words = {"|": "or", "+": "with"} | {f: f"'{layout.heading(f)}'" for f in layout.columns}
    wanted = " ".join(words.get(word, f"'{word}'") for word in need.split())
    title = f"a {layout.title}" if layout.title.endswith(" table") else layout.title
    lack = f"looks like {title}, but has no {'series' if reading.shape else 'column'} {wanted}"
    if need == "total_assets":
        lack += ", which only the method 'cri' needs: --set method=mle does without"
    return lack


def lack(reading: Reading, advice: str = "") -> InputError:
    return InputError(f"{reading.source.label} {describe_lack(reading)}.{advice}{DRAFT}")


def misfit(source: Source, section: Section, settings: Settings) -> InputError:
    """For a source that the config names, but that is not the table."""
    tried = list(candidates(source, section, settings))
    refuse_unmapped(tried[:1], section)
    best = min(tried, key=lambda r: (len(r.lacks), -len(r.columns)))
    return lack(
        nearest_miss(source, [section], settings) or best, f" Map it under [{section.table}]."
    )


def first_columns(source: Source) -> str:
    return f"Its columns begin: {', '.join(source.header[:12])}."


def missing_table(table: str, left_out: dict[str, str]) -> InputError:
    unread = "".join(f" {label}: {why}." for label, why in list(left_out.items())[:3])
    return InputError(
        f"No {table} table is among the inputs. It needs the columns {REQUIRED[table]}, or a "
        "config that maps them."
        + " For one rate on every day, give it as a decimal, as in --rate 0.03."
        * (table == "rates")
        + (unread and f" Left out:{unread}")
        + DRAFT
    )


def no_group_column(firms: Sequence[Reading], name: str) -> InputError:
    if not firms:
        return InputError(f"delta_group names the column '{name}', but there is no firms table.")
    source = firms[0].source
    return InputError(
        f"{source.label} has no column '{name}', which delta_group names. " + first_columns(source)
    )


def refuse_unmapped(readings: Sequence[Reading], section: Section) -> None:
    """Each column that the section names must be in one of its readings."""
    for field, name in section.columns.items():
        is_series = [r.shape is not None and field not in FIGURES for r in readings]
        if not any(is_series) and not any(_has(r, field, name) for r in readings):
            _refuse_absent(readings, name, f"maps to {field}")
    for name in section.where:
        if all(position_of(reading.source, name) is None for reading in readings):
            _refuse_absent(readings, name, "chooses rows by")


def _has(reading: Reading, field: str, name: str) -> bool:
    return field in reading.mapped or position_of(reading.source, name) is not None


def _refuse_absent(readings: Sequence[Reading], name: str, use: str) -> None:
    for reading in readings[:1]:
        source = reading.source.origins[0] if reading.shape else reading.source
        raise InputError(
            f"{source.label} has no column '{name}', which [{reading.table}] {use}. "
            + first_columns(source)
        )


def nearest_miss(source: Source, sections: Sequence[Section], settings: Settings) -> Reading | None:
    """The layout that the source most nearly fits, if it comes near any."""
    near = [
        reading
        for section in sections
        if section.table in (*REQUIRED, "firms", LINKS)
        for reading in candidates(source, section, settings)
        if len(reading.lacks) <= len(reading.layout.needs) / 2
        and (reading.lacks or section.table == "statements")
        and (reading.layout.rank == FIRST or reading.layout.marks)
        and (section.table != LINKS or reading.layout.rank == FIRST)
    ]
    return max(near, key=lambda r: (len(r.columns) - len(r.lacks), -len(r.lacks)), default=None)


def excuse(
    source: Source, searched: Sequence[Section], missing: Sequence[str], settings: Settings
) -> str:
    """Why a source is left out. If it was plainly meant as a table, that is an error instead."""
    for section in searched:
        meant = any(plain_name(part).startswith(section.table) for part in source.file.path.parts)
        near = nearest_miss(source, [section], settings) if meant else None
        if near and (near.layout.rank == FIRST or near.table in missing):
            raise lack(near)
    near = nearest_miss(source, searched, settings)
    if (
        near
        and near.table in (*missing, LINKS)
        and len(near.columns) > 1 + (near.table == "market")
    ):
        raise lack(near)
    if "truesigma" in map(plain_name, source.header):
        return "the true parameters of a simulation"
    if any(found.rank == FIRST for found in recognise(source, [Section(EVENTS)], settings)):
        return "defaults and exits, which are for evaluate and calibrate"
    if recognise(source, [Section("income")], settings):
        return "income statements, which only a run with covariates=true reads"
    if near and len(near.columns) > 1:
        return describe_lack(near)
    if looks_wide(source):
        return "a dated sheet that is not the one-year yield, and whose name is no field's"
    return f"columns not recognised ({', '.join(source.header[:4])[:80]})"
