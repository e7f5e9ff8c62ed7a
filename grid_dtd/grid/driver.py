"""A run from start to end; an update; and `check`, which is a run's first half."""

import contextlib
import hashlib
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from grid_dtd.errors import InputError
from grid_dtd.grid.cluster.clusters import Connect
from grid_dtd.grid.connection import Connection
from grid_dtd.grid.graph import Graph, stage_names
from grid_dtd.grid.progress import Progress, Watcher
from grid_dtd.grid.route import Route
from grid_dtd.grid.update import Stored, code_id, write_index
from grid_dtd.inputs.config import Section
from grid_dtd.inputs.formats.frames import Inputs, files_of
from grid_dtd.inputs.planning.plan import Plan, make_plan
from grid_dtd.inputs.tables.deltas import read_given_delta
from grid_dtd.settings import Settings
from grid_dtd.stages import publish
from grid_dtd.stages.job import NeedsHistory
from grid_dtd.stages.partitioning import Partitioning
from grid_dtd.stages.updating.changelog import record_changes
from grid_dtd.storage.faults import storage_faults
from grid_dtd.storage.place import Place
from grid_dtd.store.folder import FRAMES, MARKER, Output, claim
from grid_dtd.store.publication import Manifest
from grid_dtd.store.result import Result


@dataclass(frozen=True)
class Request:
    inputs: Inputs
    settings: Settings
    sections: Sequence[Section]
    connect: Connect
    watcher: Watcher
    partitioning: Partitioning = field(default_factory=Partitioning)


def run(request: Request, out: Place, overwrite: bool) -> Result:
    with _claimed(request, out, overwrite) as work:
        if not work.output.already_has(work.key(work.fresh)):
            work.compute_afresh()
    return work.result()


def update(request: Request, out: Place) -> tuple[Result, bool]:
    """With whether anything was new."""
    with _claimed(request, out, overwrite=True, is_update=True) as work:
        stored = work.stored
        is_current = stored is not None and stored.is_current(work.fingerprint)
        if stored is None:
            work.compute_afresh()
        elif is_current:
            work.output.finished = True
        else:
            work.bring_up_to_date(stored)
    return work.result(), not is_current


def check(request: Request) -> dict[str, Any]:
    """What a run would find in the inputs. It fits nothing, and leaves nothing behind."""
    with storage_faults(), tempfile.TemporaryDirectory(prefix="grid-dtd-check-") as folder:
        work = Place.of(folder)
        (work / MARKER).write(b"check")
        plan = make_plan(
            files_of(request.inputs, work / FRAMES), request.sections, request.settings
        )
        route = _fresh_route(request, plan)
        with (
            _connected(request, plan, route, work) as connection,
            _graph(request, plan, route, work, connection, fits=False) as (graph, _),
        ):
            findings = graph.prepare()
            rows = pd.DataFrame([row for receipt in graph.cover() for row in receipt["coverage"]])
    coverage = rows.groupby(["economy", "year"], as_index=False).sum().to_dict("records")
    return {**findings, **graph.tally.to_json(), "coverage": coverage}


@contextlib.contextmanager
def _claimed(
    request: Request, out: Place, overwrite: bool, is_update: bool = False
) -> Iterator["_Work"]:
    began = time.monotonic()
    with storage_faults(), claim(out, overwrite, request.watcher.note) as output:
        earlier = output.manifest if is_update else None
        stored = Stored(out, earlier, request.settings) if earlier else None
        yield _Work(request, output, stored, began)


class _Work:
    """One command's work in a folder that it has claimed."""

    def __init__(
        self, request: Request, output: Output, stored: Stored | None, began: float
    ) -> None:
        self._request, self.output, self.stored, self._began = request, output, stored, began
        files = files_of(request.inputs, output.root / FRAMES)
        self._plan = make_plan(files, request.sections, request.settings)
        source = request.settings.delta_from
        self._given = None if source is None else read_given_delta(source)
        given = None if self._given is None else self._given.to_csv()
        self.fingerprint = _digest(self._plan.fingerprint(), given)
        self.fresh = _fresh_route(request, self._plan)

    def key(self, route: Route) -> str:
        """Equal for runs that can take over each other's work."""
        request, start = self._request, (route.earlier and route.earlier.key, route.first_day)
        return _digest(code_id(), self.fingerprint, request.settings, request.partitioning, start)

    def result(self) -> Result:
        assert self.output.manifest is not None
        return Result(self.output.place, self.output.manifest)

    def compute_afresh(self) -> None:
        work = self.output.work_for(self.key(self.fresh))
        with _connected(self._request, self._plan, self.fresh, self.output.place) as connection:
            self._compute(connection, self.fresh, work)

    def bring_up_to_date(self, stored: Stored) -> None:
        """By the short route, unless a change turns out to reach a settled month."""
        long = stored.long_route(self.fresh.buckets)
        short = stored.short_route(self._plan, long, self._request.partitioning)
        with _connected(self._request, self._plan, long, self.output.place) as connection:
            if isinstance(short, Route):
                try:
                    return self._compute(connection, short, self.output.work_for(self.key(short)))
                except NeedsHistory as reason:
                    short = str(reason)
            self._request.watcher.note(f"All the prices are read again, as {short}.")
            return self._compute(connection, long, self.output.work_for(self.key(long)), short)

    def _compute(
        self, connection: Connection, route: Route, work: Place, why_all: str | None = None
    ) -> None:
        request, plan = self._request, self._plan
        with _graph(request, plan, route, work, connection, fits=True) as (graph, progress):
            findings = graph.prepare()
            if refusal := findings.pop("refusal"):
                raise InputError(refusal)
            receipts = graph.fit(self._given)
            parts = [part for receipt in receipts for part in receipt["parts"]]
            publish.refuse_if_nothing_is_ok(publish.count_statuses(parts), graph.tally)

            progress.begin("publish", 1)
            described = {
                **publish.describe_result(request.settings, parts),
                "buckets": route.buckets,
                "update_state": write_index(graph, self.fingerprint, receipts),
                "result_id": graph.job.result_id,
                "input_fingerprint": plan.fingerprint(),
                **findings,
                **graph.tally.to_json(),
            }
            if self.stored is not None:
                described["update"] = {
                    "files": self.stored.files(plan),
                    "all_prices_read_as": why_all,
                    **record_changes(
                        graph.job, graph.buckets, self.stored.reader, described["rows"]
                    ),
                }
            self.output.publish(work, lambda: described | self._timing(progress))
            progress.record("publish", {})

    def _timing(self, progress: Progress) -> Manifest:
        stages = progress.stages.values()
        return {
            "seconds": round(time.monotonic() - self._began, 2),
            "seconds_by_stage": {stage.name: round(stage.seconds, 2) for stage in stages},
            "tasks_by_stage": {stage.name: stage.total for stage in stages},
            "tasks_reused": {stage.name: stage.reused for stage in stages if stage.reused},
        }


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def _fresh_route(request: Request, plan: Plan) -> Route:
    return Route(request.partitioning.buckets(sum(r.source.rows for r in plan.of("market"))))


@contextlib.contextmanager
def _connected(request: Request, plan: Plan, route: Route, out: Place) -> Iterator[Connection]:
    with request.connect(route.buckets) as client:
        yield Connection(client, request.watcher, out, [r.source.file.place for r in plan.readings])


@contextlib.contextmanager
def _graph(
    request: Request, plan: Plan, route: Route, work: Place, connection: Connection, fits: bool
) -> Iterator[tuple[Graph, Progress]]:
    settings = request.settings
    fits_every_day = settings.frequency == "daily" and route.earlier is None
    progress = Progress.of(str(connection.out), stage_names(plan, settings, fits), fits_every_day)
    with connection.runner(work, progress) as runner:
        if fits and connection.threads > 1:  # a lone thread first looks for the inputs' faults
            runner.start_compiling(settings)
        yield Graph(runner, route.job(work, settings), plan, request.partitioning, route), progress
