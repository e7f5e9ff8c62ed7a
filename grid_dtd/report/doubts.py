"""Why to doubt one firm's figures, and what to do, in words that need no theory."""

from typing import Any

import numpy as np
import pandas as pd

from grid_dtd.estimators.measures import DOMINANT_JUMP, is_mostly_deltas

Doubt = dict[str, Any]  # a title, a text, any advice, and the months that it marks

_MOST_JUMPS = 4
_LEAST_LEAP = 0.1  # of the default point


def doubts_of(months: pd.DataFrame, settings: dict[str, Any]) -> list[Doubt]:
    """`months` are a firm's estimates, indexed by month."""
    return [*_jumps(months, settings), *_loose_delta(months), *_first_vote(months)]


def _span(rows: pd.DataFrame) -> str:
    first, last = (f"{date:%b %Y}" for date in rows["date"].iloc[[0, -1]])
    return f"in {first}" if first == last else f"from {first} to {last}"


def _jumps(months: pd.DataFrame, settings: dict[str, Any]) -> list[Doubt]:
    is_dominated = months["jump_share"].to_numpy() > DOMINANT_JUMP
    if not is_dominated.any():
        return []
    if settings.get("skip_jumps") is None:
        advice = (
            "If a merger, spin-off or share issue reached its books that day, run again with",
            "--set skip_jumps=0.02",
        )
    else:
        advice = ("Its statements did not change then, so check that day's price.", "")
    return [
        {
            "kind": "jump",
            "title": f"One day, {day.day} {day:%b %Y}, dominates the figures {_span(rows)}.",
            "text": f"Its step makes up to {rows['jump_share'].max():.0%} of the year's measured "
            "movement. Unless that was a real gain or loss, the firm looks riskier than it was.",
            "advice": advice,
            "label": f"{day.day} {day:%b %Y}",
            "months": rows.index.tolist(),
        }
        for day, rows in list(months[is_dominated].groupby("jump_date"))[-_MOST_JUMPS:]
    ]


def _loose_delta(months: pd.DataFrame) -> list[Doubt]:
    errors = months["dtd_se"].to_numpy(), months["dtd_se_total"].to_numpy()
    is_few = months["few_voters"].to_numpy() & is_mostly_deltas(*errors)
    if not is_few.any():
        return []
    rows = months[is_few]
    voters = "no firm's evidence yet" if set(rows["delta_source"]) == {"default"} else "few firms"
    return [
        {
            "kind": "delta",
            "title": f"How much of its debt counts is poorly known {_span(rows)}.",
            "text": "The default point includes a share, δ, of the liabilities that are neither "
            f"current nor long-term debt. Here δ rests on {voters}, which widens DTD's interval "
            f"from ±{1.96 * rows['dtd_se'].median():.1f} to "
            f"±{1.96 * rows['dtd_se_total'].median():.1f} "
            "in a typical month.",
            "advice": (
                "Add more firms or earlier years, or borrow δ from a run of the whole market with",
                "--delta-from RESULT",
            ),
        }
    ]


def _first_vote(months: pd.DataFrame) -> list[Doubt]:
    is_default = (months["delta_source"] == "default").to_numpy(bool, na_value=False)
    delta, other, debt = (
        months[name].to_numpy() for name in ("delta", "other_liabilities", "default_point")
    )
    matters = np.abs(np.diff(delta) * other[1:]) > _LEAST_LEAP * debt[:-1]
    return [
        {
            "kind": "switch",
            "title": f"Assets and the default point leap in {months['date'].iloc[at]:%b %Y}, but "
            "the firm did not change.",
            "text": f"Until then δ was only the default, {delta[at - 1]:.2f}. That month "
            f"firms first had enough history to vote on it, and it became {delta[at]:.2f}.",
            "label": "first vote on δ",
            "months": [int(months.index[at])],
        }
        for at in 1 + np.flatnonzero(is_default[:-1] & ~is_default[1:] & matters)[:1]
    ]
