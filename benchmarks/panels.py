"""A real panel, prepared by the product's own stages, up to where the kernels take over."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from grid_dtd.grid.graph import Graph
from grid_dtd.grid.route import Route
from grid_dtd.inputs.formats.files import find_files
from grid_dtd.inputs.planning.plan import make_plan
from grid_dtd.kernels.days import Floats, Ints
from grid_dtd.panel.dates import month_of
from grid_dtd.panel.days import Panel, Status
from grid_dtd.panel.sector_delta import look_up
from grid_dtd.panel.windows import Windows, daily_windows, monthly_windows, stage_one_windows
from grid_dtd.settings import Settings
from grid_dtd.stages.bucket import load_bucket
from grid_dtd.stages.job import Job, Receipt, Task
from grid_dtd.stages.partitioning import Partitioning
from grid_dtd.storage.bundle import read_bundles
from grid_dtd.storage.place import Place


class _InThisProcess:
    def start_compiling(self, _settings: Settings) -> None: ...

    def finish_compiling(self) -> None: ...

    def run(self, tasks: list[Task]) -> list[Receipt]:
        return [task.run() for task in tasks]


@dataclass(frozen=True)
class Fits:
    """The windows that are due a fit."""

    firm: Ints
    month: Ints
    start: Ints
    stop: Ints
    delta: Floats


@dataclass(frozen=True)
class Prepared:
    panel: Panel
    days: Floats
    stage_one: Fits
    monthly: Fits
    daily: Fits


def prepare(folder: Path, settings: Settings) -> Prepared:
    with tempfile.TemporaryDirectory() as work:
        job = Job(Place.of(work), settings, buckets=1)
        plan = make_plan(find_files([folder]), [], settings)
        graph = Graph(_InThisProcess(), job, plan, Partitioning(), Route(job.buckets))
        graph.prepare()
        graph.fit()
        panel = load_bucket(job, 0).panel
        means = read_bundles([job.file("sector_delta")])[0][0] if settings.method == "cri" else None

    def due(windows: Windows) -> Fits:
        ok = windows.status == Status.OK
        firm, delta = windows.firm[ok], np.zeros(ok.sum())
        if means is not None:
            delta[:] = look_up(means, panel.firms, firm, month_of(windows.date[ok]), settings)[
                "delta"
            ]
        return Fits(firm, month_of(windows.date[ok]), windows.start[ok], windows.stop[ok], delta)

    kinds = (stage_one_windows, monthly_windows, daily_windows)
    return Prepared(panel, panel.pack(settings), *(due(kind(panel, settings)) for kind in kinds))
