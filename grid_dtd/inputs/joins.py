"""Whether the tables, once read, fit together."""

from collections.abc import Mapping, Sequence
from typing import Any

from grid_dtd.errors import InputError
from grid_dtd.inputs.firms import FirmDefaults, constant_flag
from grid_dtd.inputs.plan import Plan
from grid_dtd.panel.tally import Tally

_ONE_ECONOMY = "all"


def refuse_empty_tables(plan: Plan, files: Mapping[str, Sequence[str]], tally: Tally) -> None:
    for table in ("links", "market", "statements", "rates", "firms"):
        if plan.of(table) and not files[table]:
            aside = "; ".join(f"{n:,} {reason}" for reason, n in tally.set_aside.most_common(3))
            raise InputError(
                f"{plan.labels(table)}: the {table} table has no usable rows."
                + (aside and f" Set aside: {aside}.")
            )


def firm_defaults(plan: Plan, rate_economies: list[str]) -> tuple[FirmDefaults, list[str]]:
    """What to assume of a firm that no table describes, and the notes that say so."""
    financial = constant_flag(plan.firm_defaults)
    if "economy" in plan.firm_defaults:
        return FirmDefaults(str(plan.firm_defaults["economy"]).strip(), financial), []
    given = {
        field
        for reading in plan.readings
        if reading.layout.table != "rates"
        for field in (*reading.columns, *reading.section.constants)
    }
    if "economy" in given:
        return FirmDefaults(None, financial), []
    if len(rate_economies) > 1:
        raise InputError(
            f"{plan.labels('rates')} has rates for {', '.join(rate_economies[:5])}, but no firms "
            "table says which economy a firm is in. Add one, with firm_id, economy and financial."
        )
    economy = rate_economies[0] if rate_economies else "US" if plan.has_crsp else _ONE_ECONOMY
    note = f"No firms table gives an economy: all firms are taken as one economy, '{economy}'"
    if financial is None and not given & {"financial", "sic", "sector"}:
        note += ", and as non-financial"
    return FirmDefaults(economy, financial), [f"{note}."]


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
