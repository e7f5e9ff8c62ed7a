"""A run from start to end, and `check`, which is its first half."""

import contextlib
import hashlib
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from grid_dtd.errors import InputError, RunError
from grid_dtd.grid.clusters import Connect
from grid_dtd.grid.dashboard import Dashboard
from grid_dtd.grid.graph import Graph, stage_names
from grid_dtd.grid.preflight import check_cluster
from grid_dtd.grid.progress import Progress, Watcher
from grid_dtd.grid.runner import Runner
from grid_dtd.inputs.config import Section
from grid_dtd.inputs.formats.files import File, find_files
from grid_dtd.inputs.formats.frames import save_frames
from grid_dtd.inputs.planning.plan import Plan, make_plan
from grid_dtd.inputs.tables.deltas import read_given_delta
from grid_dtd.settings import Settings
from grid_dtd.stages import publish
from grid_dtd.stages.job import Job
from grid_dtd.stages.partitioning import Partitioning
from grid_dtd.stages.receipts import Receipts
from grid_dtd.store.folder import FRAMES, MARKER, Output, claim
from grid_dtd.store.place import PathLike, Place
from grid_dtd.store.publication import Manifest
from grid_dtd.store.result import Result
from grid_dtd.store.secrets import redact
from grid_dtd.version import build_id

Inputs = PathLike | Sequence[PathLike] | Mapping[str, pd.DataFrame | PathLike]


@dataclass(frozen=True)
class Request:
    inputs: Inputs
    settings: Settings
    sections: Sequence[Section]
    connect: Connect
    watcher: Watcher
    partitioning: Partitioning = field(default_factory=Partitioning)


def run(request: Request, out: Place, overwrite: bool) -> Result:
    began = time.monotonic()
    with _storage_faults(), claim(out, overwrite, request.watcher.note) as output:
        files = _files(request.inputs, output.root / FRAMES)
        plan = make_plan(files, request.sections, request.settings)
        source = request.settings.delta_from
        given = None if source is None else read_given_delta(source)
        fingerprints = plan.fingerprint(), None if given is None else given.to_csv()
        identity = (build_id(), fingerprints, request.settings, request.partitioning)
        run_key = hashlib.sha256(repr(identity).encode()).hexdigest()[:24]
        if not output.already_has(run_key):
            _compute(request, plan, given, output, output.work_for(run_key), began)
    assert output.manifest is not None
    return Result(out, output.manifest)


def _compute(
    request: Request,
    plan: Plan,
    given_delta: pd.DataFrame | None,
    output: Output,
    work: Place,
    began: float,
) -> None:
    with _graph(request, plan, work, output.place, fits=True) as (graph, progress):
        findings = graph.prepare()
        if refusal := findings.pop("refusal"):
            raise InputError(refusal)
        receipts = graph.fit(given_delta)
        publish.refuse_if_nothing_is_ok(publish.count_statuses(receipts), graph.tally)

        def manifest() -> Manifest:
            stages = progress.stages.values()
            return {
                **publish.describe_result(request.settings, receipts),
                "result_id": graph.job.result_id,
                "input_fingerprint": plan.fingerprint(),
                **findings,
                **graph.tally.to_json(),
                "seconds": round(time.monotonic() - began, 2),
                "seconds_by_stage": {stage.name: round(stage.seconds, 2) for stage in stages},
                "tasks_by_stage": {stage.name: stage.total for stage in stages},
                "tasks_reused": {stage.name: stage.reused for stage in stages if stage.reused},
            }

        progress.begin("publish", 1)
        output.publish(work, manifest)
        progress.record("publish", {})


def check(request: Request) -> dict[str, Any]:
    """What a run would find in the inputs. It fits nothing, and leaves nothing behind."""
    with _storage_faults(), tempfile.TemporaryDirectory(prefix="grid-dtd-check-") as folder:
        work = Place.of(folder)
        (work / MARKER).write(b"check")
        plan = make_plan(_files(request.inputs, work / FRAMES), request.sections, request.settings)
        with _graph(request, plan, work, work, fits=False) as (graph, _):
            findings = graph.prepare()
            rows = pd.DataFrame([row for receipt in graph.cover() for row in receipt["coverage"]])
    coverage = rows.groupby(["economy", "year"], as_index=False).sum().to_dict("records")
    return {**findings, **graph.tally.to_json(), "coverage": coverage}


def _files(inputs: Inputs, frame_folder: Place) -> list[File]:
    if isinstance(inputs, pd.DataFrame):
        inputs = {"table": inputs}
    if isinstance(inputs, Mapping):
        return save_frames(inputs, frame_folder)
    paths = list(inputs) if pd.api.types.is_list_like(inputs) else [inputs]  # type: ignore[arg-type]
    if not all(isinstance(path, str) or hasattr(path, "__fspath__") for path in paths):
        raise InputError("`inputs` must be a path, a list of paths, or a dict of DataFrames.")
    return find_files(paths)  # type: ignore[arg-type]


@contextlib.contextmanager
def _graph(
    request: Request, plan: Plan, work: Place, out: Place, fits: bool
) -> Iterator[tuple[Graph, Progress]]:
    settings, watcher = request.settings, request.watcher
    market_rows = sum(reading.source.rows for reading in plan.of("market"))
    job = Job(work, settings, request.partitioning.buckets(market_rows))
    progress = Progress.of(
        str(out), stage_names(plan, settings, fits), settings.frequency == "daily"
    )
    with request.connect(job.buckets) as client, Receipts(work) as receipts:
        threads = check_cluster(
            client, [r.source.file.place for r in plan.readings], work / MARKER, out, watcher
        )
        dashboard = Dashboard(client)
        if address := dashboard.open(progress):
            watcher.note(f"Dashboard: {address}")

        def report() -> None:
            watcher.update(progress)
            dashboard.update(progress)

        runner = Runner(client, receipts, progress, report)
        try:
            if fits and threads > 1:  # a lone thread first looks for the faults of the inputs
                runner.start_compiling(settings)
            yield Graph(runner, job, plan, request.partitioning), progress
            watcher.update(progress)
        finally:
            runner.close()
            dashboard.close(progress)


@contextlib.contextmanager
def _storage_faults() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(redact(f"{type(error).__name__}: {error}")) from None
