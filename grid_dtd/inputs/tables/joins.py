"""Whether the tables, once read, fit together."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from grid_dtd.errors import InputError
from grid_dtd.inputs.planning.plan import TABLES, Plan
from grid_dtd.inputs.tables import advice
from grid_dtd.panel.tally import Tally


def refuse_empty_tables(plan: Plan, with_rows: Collection[str], tally: Tally) -> None:
    for table in TABLES:
        if plan.of(table) and table not in with_rows:
            aside = tally.most_set_aside(3)
            raise InputError(
                f"{plan.labels(table)}: the {table} table has no usable rows."
                + (aside and f" Set aside: {aside}.")
            )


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
