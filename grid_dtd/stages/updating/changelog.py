"""What an update did: a row for each firm and cause, and their totals for the summary."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from grid_dtd.ledger.comparison import ADDED, REMOVED, WITHDRAWN
from grid_dtd.stages.job import Job
from grid_dtd.storage.bundle import read_bundles
from grid_dtd.store import schema
from grid_dtd.store.reader import Folder, Reader

_EXAMPLES = 5


def record_changes(job: Job, buckets: Iterable[int], earlier: Reader, rows: int) -> dict[str, Any]:
    """`rows` is the number that the result now has."""
    was = pd.Index(earlier.firms()["firm_id"])
    listed = Folder(job.staged(""), job.result_id).read(schema.FIRMS, schema.FIRM_SCHEMA)
    now = pd.Index(listed["firm_id"].to_pandas())
    withdrawn = pd.DataFrame({"firm_id": was.difference(now), "cause": WITHDRAWN})
    found = [table for [table] in read_bundles([job.file("changes", b) for b in buckets])]
    changes = pd.concat([*filter(len, found), withdrawn] if any(map(len, found)) else [withdrawn])
    changes = changes.reindex(columns=schema.CHANGE_SCHEMA.names).astype(
        {"rows": "Int64", "first_date": "M8[us]", "last_date": "M8[us]", "largest_change": float}
    )
    changes = changes.sort_values(["firm_id", "first_date", "cause"], ignore_index=True)
    job.stage(schema.CHANGES, changes, schema.CHANGE_SCHEMA)

    by_cause = {
        str(cause): _totals(firms)
        for cause, firms in changes.groupby("cause")
        if cause != WITHDRAWN
    }
    added, _ = by_cause.pop(ADDED, None), by_cause.pop(REMOVED, None)
    return {
        "new_rows": added,
        "new_firms": _some(now.difference(was)),
        "withdrawn_firms": _some(was.difference(now)),
        "removed_rows": earlier.manifest["rows"] + (added["rows"] if added else 0) - rows,
        "changed_rows": by_cause,
    }


def _some(ids: pd.Index) -> dict[str, Any]:
    return {"firms": len(ids), "examples": ids[:_EXAMPLES].tolist()}


def _totals(firms: pd.DataFrame) -> dict[str, Any]:
    """The examples are the firms whose DTD moved most."""
    ranked = firms.sort_values("largest_change", ascending=False, kind="stable")
    largest = ranked["largest_change"].iloc[0]
    return {
        "rows": int(firms["rows"].sum()),
        **_some(pd.Index(ranked["firm_id"])),
        "first_date": f"{firms['first_date'].min():%Y-%m-%d}",
        "last_date": f"{firms['last_date'].max():%Y-%m-%d}",
        "largest_change": None if pd.isna(largest) else float(largest),
    }
