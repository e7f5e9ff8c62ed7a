"""Whether the tables, once read, fit together."""

from collections.abc import Mapping, Sequence
from typing import Any

from grid_dtd.errors import InputError
from grid_dtd.inputs.firms import FirmDefaults, constant_flag
from grid_dtd.inputs.plan import Plan
from grid_dtd.panel.calendar import economy_key
from grid_dtd.panel.tally import Tally

_ONE_ECONOMY = "all"


def refuse_empty_tables(plan: Plan, files: Mapping[str, Sequence[str]], tally: Tally) -> None:
    for table in ("links", "market", "statements", "rates", "firms"):
        if plan.of(table) and not files[table]:
            aside = tally.most_set_aside(3)
            raise InputError(
                f"{plan.labels(table)}: the {table} table has no usable rows."
                + (aside and f" Set aside: {aside}.")
            )


def firm_defaults(
    plan: Plan, economies: Sequence[Mapping[str, list[str]]]
) -> tuple[FirmDefaults, list[str]]:
    """What to assume of a firm that no table describes, and the notes that say so.

    `economies` holds the names that each piece of the input saw among its rates and its firms.
    """
    financial = constant_flag(plan.firm_defaults)
    stated = [str(plan.firm_defaults["economy"]).strip()] if "economy" in plan.firm_defaults else []
    of_firms = _spellings({*stated, *(name for piece in economies for name in piece["firms"])})
    notes = [
        f"Economy '{name}' is taken as '{one}'." for name, one in of_firms.items() if name != one
    ]
    by_number = [
        r for r in plan.of("market") if r.layout.vendor == "crsp" and "firm_id" not in r.columns
    ]
    if by_number and not plan.of("links"):
        number = "PERMCO" if "permco" in by_number[0].columns else "PERMNO"
        notes.append(
            f"With no link table, CRSP's firm_id is its {number}. The config can map another."
        )
    if of_firms:
        return FirmDefaults(of_firms[stated[0]] if stated else None, financial, of_firms), notes

    of_rates = sorted(
        set(_spellings({name for piece in economies for name in piece["rates"]}).values())
    )
    if len(of_rates) > 1:
        raise InputError(
            f"{plan.labels('rates')} has rates for {', '.join(of_rates[:5])}, but no firms table "
            "says which economy a firm is in. Add one, with firm_id, economy and financial."
        )
    economy = of_rates[0] if of_rates else "US" if plan.has_crsp else _ONE_ECONOMY
    note = f"No firms table gives an economy: all firms are taken as one economy, '{economy}'"
    given = {field for r in plan.readings for field in (*r.columns, *r.section.constants)}
    if financial is None and not given & {"financial", "sic", "sector"}:
        note += ", and as non-financial"
    return FirmDefaults(economy, financial, {}), [*notes, f"{note}."]


def _spellings(names: set[str]) -> dict[str, str]:
    """Each name, and the shortest of those that differ from it only in case or punctuation."""
    chosen: dict[str, str] = {}
    ordered = sorted(names, key=lambda name: (len(name), name))
    return {name: chosen.setdefault(economy_key(name), name) for name in ordered}


def refuse_unmatched_ids(plan: Plan, buckets: Sequence[Mapping[str, Any]]) -> None:
    def examples(table: str) -> str:
        ids = sorted(name for bucket in buckets for name in bucket["example_ids"][table])
        return f"{plan.labels(table) or table} (such as {', '.join(map(repr, ids[:3])) or 'none'})"

    for table, count in (("firms", "firms"), ("statements", "firms_with_statements")):
        if not any(bucket[count] for bucket in buckets):
            needs_links = plan.has_crsp and not plan.of("links")
            advice = (
                "CRSP and Compustat number firms differently: add the CCM link table."
                if needs_links
                else "Ids are compared as text, so check for lost leading zeros."
            )
            raise InputError(
                f"No firm_id in {examples('market')} matches a usable one in {examples(table)}. "
                + advice
            )
