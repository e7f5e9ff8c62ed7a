"""Refusals of tables that do not fit together, with advice worked out from their figures."""

import contextlib
import math
import re
import shlex
from collections.abc import Callable, Collection

import pyarrow as pa

from grid_dtd.inputs.cells.texts import parse_texts
from grid_dtd.inputs.config import money_unit_name
from grid_dtd.inputs.fields import LINKS
from grid_dtd.inputs.planning.plan import Plan
from grid_dtd.inputs.planning.reading import Reading

_USUAL_RATIO = 0.5  # of market cap to book assets, between a bank's and a growth firm's
_MOST_FILES, _MOST_COLUMNS = 5, 500

# What may have come between two spellings of an id, and how to undo it.
_SLIPS: dict[str, Callable[[str], str]] = {
    "Ids are compared as text, and one side has lost its leading zeros": lambda x: x.lstrip("0"),
    "They differ only in upper and lower case": str.casefold,
    "They differ by a suffix, such as an exchange's": lambda x: re.split(r"[ .:]", x)[0].lstrip(
        "0"
    ),
}


def on_units(plan: Plan, economy: str, ratio: float, to: str) -> str:
    """`ratio` is the typical market cap over the book figure `to`."""
    factor = 1000.0 ** round(math.log(ratio / _USUAL_RATIO, 1000))
    if factor == 1:
        factor = 100.0 if ratio > 1 else 0.01
    market, sheets = plan.of("market")[0], plan.of("statements")[0]
    # Rescale the table whose unit nobody has given; of two such, the one with the larger figures.
    is_market = factor > 1 if (market.unit is None) == (sheets.unit is None) else not market.unit
    table, unit = (
        ("market", (market.unit or 1) / factor)
        if is_market
        else ("statements", (sheets.unit or 1) * factor)
    )
    name = money_unit_name(unit) or f"{unit:g}"
    return (
        f"{plan.labels('market')}, {plan.labels('statements')}: In economy '{economy}', market_cap "
        f"is typically {ratio:,.4g} times {to}, so the two are not in the same unit. With "
        f"--set {table}.unit={name} it would be {ratio / factor:.2g} times. "
        "If the figures are right as they are, use --set check_units=false."
    )


def on_ids(plan: Plan, table: str, market_ids: Collection[str], ids: Collection[str]) -> str:
    """For a table none of whose ids is the market's. Each side's ids are a sample."""
    for reading in plan.of("market"):
        if reading.needs_links and not plan.of(LINKS) and reading.layout.if_unlinked:
            return reading.layout.if_unlinked
    for name, theirs in ((table, market_ids), ("market", ids)):
        for reading in plan.of(name)[:_MOST_FILES]:
            if heading := _column_holding(reading, theirs):
                return (
                    f"Column '{heading}' of {reading.source.label} does hold the other's ids: "
                    f"--set {name}.columns.firm_id={shlex.quote(heading)}"
                )
    if slip := on_spelling(market_ids, ids):
        return slip
    if len(market_ids) == len(ids) == 1:
        firm = shlex.quote(min(market_ids))
        return f"If they are one firm, use --set {table}.constants.firm_id={firm}"
    return "The two name their firms differently, and no other column of theirs joins them."


def on_spelling(ids: Collection[str], others: Collection[str]) -> str | None:
    slips = (slip for slip, undo in _SLIPS.items() if set(map(undo, ids)) & set(map(undo, others)))
    return next((f"{slip}." for slip in slips), None)


def _column_holding(reading: Reading, ids: Collection[str]) -> str | None:
    source = reading.source
    columns = [i for i in range(len(source.header)) if i not in reading.columns.values()]
    columns = [] if reading.shape else columns[:_MOST_COLUMNS]
    for column, cells in zip(columns, source.sample(columns) if columns else [], strict=True):
        with contextlib.suppress(pa.ArrowException):
            values = set(parse_texts(cells).categories)
            if 2 * len(values & set(ids)) >= max(min(len(values), len(ids)), 1):
                return source.header[column]
    return None
