"""Whether the tables, once read, fit together."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from grid_dtd.errors import InputError
from grid_dtd.inputs.planning.plan import TABLES, Plan
from grid_dtd.inputs.tables import advice
from grid_dtd.inputs.tables.firms import FirmDefaults, constant_flag
from grid_dtd.panel.calendar import economy_key
from grid_dtd.panel.cleaning.flat import Dating
from grid_dtd.panel.given_delta import ANY_ECONOMY
from grid_dtd.panel.tally import Tally


def refuse_empty_tables(plan: Plan, with_rows: Collection[str], tally: Tally) -> None:
    for table in TABLES:
        if plan.of(table) and table not in with_rows:
            aside = tally.most_set_aside(3)
            raise InputError(
                f"{plan.labels(table)}: the {table} table has no usable rows."
                + (aside and f" Set aside: {aside}.")
            )


def firm_defaults(
    plan: Plan, economies: Sequence[Mapping[str, list[str]]], tally: Tally
) -> FirmDefaults:
    """What to assume of a firm that no table describes.

    `economies` holds the names that each piece of the input saw among its rates, its firms and
    their sectors.
    """
    financial = constant_flag(plan.firm_defaults)
    stated = [str(plan.firm_defaults["economy"]).strip()] if "economy" in plan.firm_defaults else []
    of_firms = _spellings({*stated, *(name for piece in economies for name in piece["firms"])})
    for name, one in of_firms.items():
        if name != one:
            tally.note(f"Economy '{name}' is taken as '{one}'.")
    if of_firms:
        return FirmDefaults(of_firms[stated[0]] if stated else None, financial, of_firms)

    named = {name for piece in economies for name in piece["rates"]}
    named |= {str(s.constants["economy"]) for s in plan.single_rates if "economy" in s.constants}
    of_rates = sorted(set(_spellings(named).values()))
    if len(of_rates) > 1:
        raise InputError(
            f"{plan.labels('rates')} has rates for {', '.join(of_rates[:5])}, but no firms table "
            "says which economy a firm is in. Add one, with firm_id, economy and financial."
        )
    of_vendors = (reading.layout.economy for reading in plan.readings)
    economy = next(filter(None, (*of_rates, *of_vendors)), ANY_ECONOMY)
    note = f"No firms table gives an economy: all firms are taken as one economy, '{economy}'"
    if financial is None and not any(piece["sectors"] for piece in economies):
        note += ", and as non-financial"
    tally.note(f"{note}.")
    return FirmDefaults(economy, financial, {})


def _spellings(names: set[str]) -> dict[str, str]:
    """Each name, and the shortest of those that differ from it only in case or punctuation."""
    chosen: dict[str, str] = {}
    ordered = sorted(names, key=lambda name: (len(name), name))
    return {name: chosen.setdefault(economy_key(name), name) for name in ordered}


def refuse_unmatched_ids(plan: Plan, buckets: Sequence[Mapping[str, Any]]) -> None:
    def ids(table: str) -> list[str]:
        return sorted(name for bucket in buckets for name in bucket["example_ids"][table])

    def examples(table: str) -> str:
        shown = ", ".join(map(repr, ids(table)[:3])) or "none"
        return f"{plan.labels(table) or table} (such as {shown})"

    for table, count in (("firms", "firms"), ("statements", "firms_with_statements")):
        if not any(bucket[count] for bucket in buckets):
            raise InputError(
                f"No firm_id in {examples('market')} matches a usable one in {examples(table)}. "
                + advice.on_ids(plan, table, ids("market"), ids(table))
            )


def weigh_dating(buckets: Sequence[Mapping[str, Any]], tally: Tally) -> Dating:
    """What the dates of a flat table are, from where its balance sheets change."""
    at_ends, changes = (
        sum(bucket[n] for bucket in buckets) for n in ("at_quarter_ends", "changes")
    )
    seen = f"In the flat table, {at_ends:,} of {changes:,} balance sheets begin at a quarter's end"
    if 2 * at_ends > changes:
        tally.note(
            f"{seen}. So they are taken as dated at their period's end, and the lag applies. "
            "If those are the days of release, use --set statements.dated=release."
        )
        return Dating.PERIOD_END
    tally.note(
        f"{seen}. So each is taken as in effect from its date. If those are the ends of fiscal "
        "periods, use --set statements.dated=period_end."
    )
    return Dating.PRESUMED_RELEASE
