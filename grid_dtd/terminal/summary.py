"""The summaries of `run`, `check` and `demo`, as plain text."""

import json
import os
import shlex
import subprocess
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from grid_dtd.settings import BARRIER_METHOD
from grid_dtd.terminal.layout import block, clock, counts, findings, table

if TYPE_CHECKING:
    from grid_dtd.inputs.drafting.draft import Draft

_MOST_FILES = 4  # of one kind, before they are counted and not listed


def _inputs(summary: Mapping[str, Any]) -> list[str]:
    by_kind = defaultdict(list)
    for entry in summary["inputs"]:
        by_kind[entry["table"], entry["read_as"]].append(entry["file"])
    read = []
    for (name, kind), files in by_kind.items():
        if len(files) > _MOST_FILES:
            files = [f"{files[0]} and {len(files) - 1:,} more"]
        read += [f"{name:<10}  {file}: {kind}" for file in files]
    left_out = (f"{file}: {why}" for file, why in summary["left_out"].items())
    return [
        *block("Read", read),
        *block("Left out", left_out),
        *block("Assumed", summary["notes"]),
    ]


def _rows(found: Mapping[str, Any]) -> str:
    span = " to ".join(dict.fromkeys([found["first_date"], found["last_date"]]))
    count, examples = found["firms"], found["examples"]
    named = ", ".join(examples) + ", …" * (count > len(examples))
    return f"{span}, in {count:,} firm{'s' * (count != 1)} ({named})"


def _update(update: Mapping[str, Any]) -> list[str]:
    news = [
        f"{len(files):>11,}  {kind} file{'s' * (len(files) > 1)}: "
        + ", ".join(files[:_MOST_FILES])
        + ", …" * (len(files) > _MOST_FILES)
        for kind, files in update["files"].items()
        if files
    ]
    if added := update["new_rows"]:
        news.append(f"{added['rows']:>11,}  new rows, {_rows(added)}")
    news += [
        f"{found['firms']:>11,}  {kind} firm{'s' * (found['firms'] > 1)} "
        f"({', '.join(found['examples'])})"
        for kind in ("new", "withdrawn")
        if (found := update[f"{kind}_firms"])["firms"]
    ]
    if update["removed_rows"]:
        news.append(f"{update['removed_rows']:>11,}  rows removed")
    changed = []
    for cause, found in update["changed_rows"].items():
        move = found["largest_change"]
        changed.append(f"{found['rows']:>11,}  {cause}")
        changed.append(f"{'':>11}  {_rows(found)}" + (f"; DTD by up to {move:.2g}" if move else ""))
    return [
        *block("What is new", news),
        *block("Past rows that changed, which last_update.parquet lists by firm", changed),
        *["No past row changed.", ""] * (not changed),
    ]


def _extent(summary: Mapping[str, Any]) -> str:
    span = f"{summary['first_date']} to {summary['last_date']}"
    return f"{summary['rows']:,} rows for {summary['firms']:,} firms, {span}"


def run_summary(summary: Mapping[str, Any], out: object) -> str:
    statuses = block("Rows by status", counts(summary["status_counts"], {}))
    took = clock(summary["seconds"])
    closing = [f"Wrote {_extent(summary)}, to {out} in {took}."]
    if summary["settings"]["method"] == BARRIER_METHOD:
        statuses += ["This DTD is the distance to a barrier, and not comparable with Merton's.", ""]
    if "update" in summary:
        closing = [*_update(summary["update"]), f"Updated {out} in {took}: {_extent(summary)}."]
    return "\n".join([*_inputs(summary), *findings(summary), *statuses, *closing])


def nothing_new_summary(summary: Mapping[str, Any], out: object) -> str:
    return f"Nothing is new. {out} is up to date: {_extent(summary)}."


def check_summary(summary: Mapping[str, Any]) -> str:
    coverage = table(
        ["economy", "year", "firms", "market rows", "valid days"],
        (
            [
                r["economy"],
                r["year"],
                *(f"{r[n]:,}" for n in ("firms", "market_rows", "valid_days")),
            ]
            for r in summary["coverage"]
        ),
        text_columns=2,
    )
    rates = (
        f"{name}: {r['min']:.2%} to {r['max']:.2%}" for name, r in summary["rate_ranges"].items()
    )
    blocks = [*block("Coverage", coverage), *block("Rate", rates), *findings(summary)]
    return "\n".join(
        [*_inputs(summary), *blocks, f"Checked {summary['firms']:,} firms. Nothing was fitted."]
    )


def draft_summary(draft: "Draft", inputs: Sequence[str], name: str) -> str:
    rows = ([key, json.dumps(value, ensure_ascii=False), why] for key, value, why in draft.guesses)
    guesses = [line.rstrip() for line in table(["key", "guess", "why"], rows, text_columns=3)]
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    command = join(["grid-dtd", "run", *inputs, "--config", name, "--out", "result"])
    return "\n".join(
        [
            *block("Guessed", guesses if draft.guesses else []),
            *block("Still to be put right", [draft.fault] if draft.fault else []),
            f"Wrote {name}. Confirm or correct each line marked as a guess, and then:",
            f"  {command}" + " --rate X" * draft.needs_a_rate,
            *["where X is the one-year rate as a decimal, such as 0.03."] * draft.needs_a_rate,
        ]
    )


def nearest_to_default(rows: pd.DataFrame, count: int = 10) -> str:
    """`rows` are those of one date."""
    lowest = rows.nsmallest(count, "dtd").to_dict("records")
    lines = table(
        ["firm", "economy", "sector", "DTD", "± se", "σ"],
        (
            [
                r["firm_id"],
                r["economy"],
                r["sector"],
                f"{r['dtd']:.2f}",
                f"{r['dtd_se']:.2f}",
                f"{r['sigma']:.3f}",
            ]
            for r in lowest
        ),
        text_columns=3,
    )
    return "\n".join(block(f"Nearest to default on {rows['date'].max():%Y-%m-%d}", lines))
