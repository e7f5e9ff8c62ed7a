"""Putting a finished result in its place."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from grid_dtd.errors import InputError
from grid_dtd.panel.days import STATUS_NAMES
from grid_dtd.panel.tally import Tally
from grid_dtd.settings import Settings
from grid_dtd.stages.job import Receipt
from grid_dtd.store import schema
from grid_dtd.store.secrets import redact
from grid_dtd.version import __version__, source_digest

_HINTS = {
    "no_statement": "Check the statements' dates and ids.",
    "no_price": "Check the market caps, or the share counts and their dates.",
    "no_rate": "Check the dates and the economy names of the rates.",
    "too_few_observations": "A fit needs min_obs valid days within window_days.",
    "no_debt": "If the liabilities are not split into parts, try --set default_point=total.",
}


def count_statuses(receipts: list[Receipt]) -> dict[str, int]:
    counts: Counter[str] = sum((Counter(r["status_counts"]) for r in receipts), Counter())
    return {name: counts[name] for name in reversed(STATUS_NAMES) if counts[name]}


def refuse_if_nothing_is_ok(statuses: dict[str, int], tally: Tally) -> None:
    if "ok" not in statuses:
        rows = ", ".join(f"{count:,} {name}" for name, count in statuses.items()) or "none"
        aside = tally.most_set_aside(5)
        hint = _HINTS.get(max(statuses, key=statuses.__getitem__, default=""), "")
        raise InputError(
            f"No row could be estimated. Rows by status: {rows}. Set aside: {aside or 'none'}. "
            + hint
        )


def describe_result(settings: Settings, receipts: list[Receipt]) -> dict[str, Any]:
    """The part of the manifest that stage two's receipts give."""
    statuses = count_statuses(receipts)
    dates = sorted(date for receipt in receipts for date in receipt["dates"])
    return {
        "package": "grid_dtd",
        "format_version": schema.FORMAT_VERSION,
        "package_version": __version__,
        "source_digest": source_digest(),
        "settings": asdict(settings)
        | {"delta_from": settings.delta_from and redact(settings.delta_from)},
        "rows": sum(statuses.values()),
        "first_date": dates[0],
        "last_date": dates[-1],
        "status_counts": statuses,
        "parts": [receipt["part"] for receipt in receipts],
    }
