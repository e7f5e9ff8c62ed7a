"""Putting a finished result in its place."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from grid_dtd.errors import InputError
from grid_dtd.panel.days import STATUS_NAMES
from grid_dtd.panel.tally import Tally
from grid_dtd.settings import Settings
from grid_dtd.stages.parts import Part
from grid_dtd.storage.secrets import redact
from grid_dtd.store import schema
from grid_dtd.version import __version__, source_digest

_HINTS = {
    "no_statement": "Check the statements' dates and ids.",
    "no_price": "Check the market caps, or the share counts and their dates.",
    "no_rate": "Check the dates and the economy names of the rates.",
    "too_few_observations": "A fit needs min_obs valid days within window_days.",
    "no_debt": "If the liabilities are not split into parts, try --set default_point=total.",
}


def count_statuses(parts: list[Part]) -> dict[str, int]:
    counts: Counter[str] = sum((Counter(part["status_counts"]) for part in parts), Counter())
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


def stored_settings(settings: Settings) -> dict[str, Any]:
    return asdict(settings) | {"delta_from": settings.delta_from and redact(settings.delta_from)}


def describe_result(settings: Settings, parts: list[Part]) -> dict[str, Any]:
    """What the manifest says of the settings and the rows."""
    statuses = count_statuses(parts)
    dates = sorted(date for part in parts for date in part["dates"])
    return {
        "package": "grid_dtd",
        "format_version": schema.FORMAT_VERSION,
        "package_version": __version__,
        "source_digest": source_digest(),
        "settings": stored_settings(settings),
        "rows": sum(statuses.values()),
        "first_date": dates[0],
        "last_date": dates[-1],
        "status_counts": statuses,
        "parts": sorted(part["name"] for part in parts),
    }
