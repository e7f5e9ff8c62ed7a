"""`--update`: what the stored result allows, and the index that the next update will go by."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache
from importlib.metadata import version
from typing import Any

from grid_dtd.errors import InputError
from grid_dtd.grid.graph import Graph
from grid_dtd.grid.route import Route
from grid_dtd.inputs.fields import LINKS
from grid_dtd.inputs.planning.plan import Plan
from grid_dtd.panel.tally import Tally
from grid_dtd.settings import Settings
from grid_dtd.stages.clean import LEANS
from grid_dtd.stages.job import Receipt
from grid_dtd.stages.partitioning import Partitioning
from grid_dtd.stages.parts import Part
from grid_dtd.stages.publish import stored_settings
from grid_dtd.stages.updating.earlier import CALENDAR, INDEX, MEANS, Earlier
from grid_dtd.storage.place import Place
from grid_dtd.store import schema
from grid_dtd.store.publication import Manifest
from grid_dtd.store.reader import Reader
from grid_dtd.store.result import refuse_later_format
from grid_dtd.version import build_id


@cache
def code_id() -> str:
    """Other code may give other last bits, so none of its numbers is built on."""
    return " ".join([build_id(), *map(version, ("numpy", "scipy", "numba", "pandas"))])


@dataclass(frozen=True)
class Index:
    code: str
    inputs: str  # a fingerprint of them all
    readings: dict[str, list[str]]  # by fingerprint: the table, and the file
    parts: list[Part]
    ledgers: list[int]
    span: int
    first_open: int
    rows_in_reach: int
    can_go_on: bool
    lasting: dict[str, Any]
    economies: list[dict[str, Any]]


def write_index(graph: Graph, inputs: str, receipts: Sequence[Receipt]) -> list[str]:
    """Gives the names of all the files of the update-state."""
    job = graph.job
    index = Index(
        code=code_id(),
        inputs=inputs,
        readings={r.fingerprint(): [r.table, r.source.label] for r in graph.plan.readings},
        parts=[part for receipt in receipts for part in receipt["parts"]],
        ledgers=graph.buckets,
        span=job.span,
        first_open=job.first_open,
        rows_in_reach=sum(receipt["rows_in_reach"] for receipt in receipts),
        can_go_on=graph.can_go_on,
        lasting=graph.lasting.to_json(),
        economies=graph.economies_of_prices,
    )
    job.state_file(INDEX).write(json.dumps(vars(index)).encode())
    names = [INDEX, CALENDAR, *[MEANS] * (job.settings.method == "cri"), *graph.buckets]
    return [job.state_file(name).name for name in names]


class Stored:
    """A finished result that is to be updated."""

    def __init__(self, out: Place, manifest: Manifest, settings: Settings) -> None:
        refuse_later_format(out, manifest)
        _refuse_other_settings(out, manifest, settings)
        self.reader, self.manifest = Reader(out, manifest), manifest
        self.index = _usable_index(out / schema.STATE, manifest)

    def is_current(self, inputs: str) -> bool:
        return self.index is not None and self.index.inputs == inputs

    def long_route(self, fresh_buckets: int) -> Route:
        """It reads all the inputs, and fits only what they have changed."""
        index, buckets = self.index, schema.buckets_of(self.manifest)
        earlier = Earlier(self.reader.folder, buckets)
        parts = [
            Part(name=name, is_open=True, status_counts={}, dates=[])
            for name in self.manifest["parts"]
        ]
        if index is not None:
            ledgers, parts = frozenset(index.ledgers), index.parts
            earlier = replace(
                earlier, ledgers=ledgers, span=index.span, first_open=index.first_open
            )
        by_bucket = defaultdict(list)
        for part in parts:
            by_bucket[schema.bucket_of_part(part["name"])].append(part)
        # A history that has outgrown its buckets gets a multiple, so that each has one origin.
        return Route(buckets * max(1, round(fresh_buckets / buckets)), earlier, by_bucket)

    def short_route(self, plan: Plan, long: Route, partitioning: Partitioning) -> Route | str:
        """It reads no file of prices that it knows. If there is none, gives the reason."""
        index = self.index
        if index is None:
            return "the result has no update-state from this version of grid_dtd and its libraries"
        if not index.can_go_on:
            return LEANS
        now = {reading.fingerprint(): reading for reading in plan.readings}
        for fingerprint, (table, label) in index.readings.items():
            if table in ("market", LINKS) and fingerprint not in now:
                return f"{label} has changed or gone"
        new = [reading for fingerprint, reading in now.items() if fingerprint not in index.readings]
        if links := [reading.source.label for reading in new if reading.table == LINKS]:
            return f"{links[0]} is new"

        rows = index.rows_in_reach + sum(r.source.rows for r in new if r.table == "market")
        span = 1 << (max(1, long.buckets // partitioning.buckets(rows)).bit_length() - 1)
        if long.buckets != schema.buckets_of(self.manifest) or 2 * span < index.span:
            return "the history has grown much"
        return replace(
            long,
            absorbed=frozenset(key for key, (t, _) in index.readings.items() if t == "market"),
            lasting=Tally.from_json(index.lasting),
            economies=tuple(index.economies),
            first_day=index.first_open,
            span=max(span, index.span),  # so that each earlier ledger goes to one task
        )

    def files(self, plan: Plan) -> dict[str, list[str]]:
        """Those that are new, changed or gone. Without an index, no change can be told."""
        was, now = (
            {e["file"] for e in self.manifest["inputs"]},
            {e["file"] for e in plan.describe()},
        )
        known = self.index and self.index.readings
        changed = {r.source.label for r in plan.readings if known and r.fingerprint() not in known}
        return {
            "new": sorted(now - was),
            "changed": sorted(changed & was),
            "gone": sorted(was - now),
        }


def _refuse_other_settings(out: Place, manifest: Manifest, settings: Settings) -> None:
    stored = asdict(Settings()) | manifest["settings"]  # a later setting was then at its default
    differences = [
        f"'{name}' is {value!r}, but the result has {stored[name]!r}"
        for name, value in stored_settings(settings).items()
        if value != stored[name]
    ]
    if differences:
        raise InputError(
            f"{out} cannot be updated with other settings: {'; '.join(differences)}. "
            "Give the result's own, or use --overwrite."
        )


def _usable_index(state: Place, manifest: Manifest) -> Index | None:
    names = manifest.get("update_state")
    if not names or not set(names) <= set(state.files()):
        return None
    try:
        found = (state / schema.state_name(INDEX, manifest["result_id"])).read_json()
    except ValueError:
        return None
    return Index(**found) if found["code"] == code_id() else None
