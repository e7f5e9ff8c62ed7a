"""The whole job, from start to exit, on a history of CRI's size and on a tenth of it. Linux only.

It takes about ten minutes on two cores.
"""

import argparse
import gzip
import math
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq
from pyarrow import csv

from benchmarks.common import SHARED_DATA, heading, yardstick
from benchmarks.measure import Usage, grid_dtd
from grid_dtd import open_result

YEARS = 13  # firms list and delist, so that each is there for about ten
WORKERS = (16, 64, 256)
STORAGE_BYTES_A_SECOND = 1e9  # assumed, for the projection
LATENCY_SECONDS, WAITS_A_TASK = 0.030, 4  # for the store, as `benchmarks.latency` finds


@dataclass(frozen=True)
class Run:
    usage: Usage
    summary: dict[str, Any]


def simulated(folder: Path, firms: int) -> Path:
    panel = folder / f"panel-{firms}"
    if not (panel / "rates.parquet").exists():
        usage = grid_dtd(
            "simulate", "--firms", firms, "--years", YEARS, "--seed", 1, "--out", panel
        )
        print(f"simulate {firms:,} firms: {usage.seconds:.0f} s, {usage.peak_bytes / 1e9:.2f} GB")
    rows = sum(pq.read_metadata(part).num_rows for part in (panel / "market").iterdir())
    print(f"{firms:,} firms: {rows:,} daily rows")
    return panel


def as_gzipped_csv(panel: Path) -> list[Path]:
    target, parts = panel.with_suffix(".csv.gz"), sorted((panel / "market").iterdir())
    if not target.exists():
        with gzip.open(target, "wb", compresslevel=3) as file:
            for part in parts:
                options = csv.WriteOptions(include_header=part == parts[0], quoting_style="none")
                csv.write_csv(pq.read_table(part), file, options)
    return [target, *(panel / name for name in ("statements", "rates.parquet", "firms.parquet"))]


def run(label: str, inputs: list[Path], out: Path, workers: int = 2) -> Run:
    shutil.rmtree(out, ignore_errors=True)
    usage = grid_dtd("run", *inputs, "--out", out, "--workers", workers)
    summary = open_result(out).summary
    stages = ", ".join(
        f"{name} {seconds:.1f}" for name, seconds in summary["seconds_by_stage"].items()
    )
    print(
        f"{label}: {summary['rows']:,} firm-months, {usage.seconds:.1f} s, "
        f"{usage.cpu_seconds:.0f} CPU s, {usage.peak_bytes / 1e9:.2f} GB, "
        f"{len(usage.warnings)} warnings\n    {stages}",
        *usage.warnings[:3],
        flush=True,
    )
    return Run(usage, summary)


def project(full: Run, workers: int) -> tuple[float, float]:
    """Seconds on more workers: with storage that keeps up, and with its bandwidth and latency."""
    seconds, tasks = full.summary["seconds_by_stage"], full.summary["tasks_by_stage"]
    parallel = [stage for stage in tasks if tasks[stage] > 1]
    serial = full.usage.seconds - sum(seconds[stage] for stage in parallel)
    rounds = {
        stage: math.ceil(tasks[stage] / workers) / math.ceil(tasks[stage] / 2) for stage in parallel
    }
    compute = serial + sum(seconds[stage] * rounds[stage] for stage in parallel)
    waits = WAITS_A_TASK * sum(math.ceil(count / workers) for count in tasks.values())
    storage = full.usage.bytes_moved / STORAGE_BYTES_A_SECOND + waits * LATENCY_SECONDS
    return compute, compute + storage


def plot(full: Run, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.2), layout="constrained")
    by_stage, scaling = figure.subplots(1, 2)
    seconds = full.summary["seconds_by_stage"]
    by_stage.bar_label(
        by_stage.barh(list(seconds), list(seconds.values()), color="#1f5fa8"), fmt="%.1f", padding=3
    )
    by_stage.invert_yaxis()
    by_stage.set(title="Measured, on two workers", xlabel="seconds", xmargin=0.15)

    best, bound = zip(*(project(full, workers) for workers in WORKERS), strict=True)
    scaling.loglog([2], [full.usage.seconds], "o", color="#1f5fa8", label="measured")
    scaling.loglog(
        WORKERS, bound, "s--", color="#5b6775", mfc="white", label="projected, at 1 GB/s and 30 ms"
    )
    scaling.loglog(
        WORKERS, best, "o:", color="#5b6775", mfc="white", label="projected, storage keeps up"
    )
    scaling.set(title="The whole job", xlabel="workers", ylabel="seconds")
    scaling.minorticks_off()
    scaling.set_xticks([2, *WORKERS], map(str, [2, *WORKERS]))
    scaling.set_yticks(ticks := [10, 30, 100, 300], map(str, ticks))
    scaling.legend(frameon=False)
    for axes in (by_stage, scaling):
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)


def predict(result: Path, events: Path, folder: Path) -> None:
    """A cutoff with nothing after it leaves the walk-forward test out."""
    question = result, "--events", events, "--until", "2024-12"
    calibrate = "calibrate", *question, "--out", folder / "model.json"
    several = "--covariates", "dtd_level", "dtd_trend", "size", "excess_return", "idiosyncratic"
    for label, command in {
        "evaluate": ("evaluate", *question, "--out", folder / "evaluation.html"),
        "calibrate": (*calibrate, "--cutoffs", "2024-12"),
        "calibrate, five covariates": (*calibrate, *several, "--cutoffs", "2024-12"),
        "calibrate, with the walk-forward test": calibrate,
    }.items():
        usage = grid_dtd(*command)
        print(
            f"{label}: {usage.seconds:.0f} s, {usage.peak_bytes / 1e9:.2f} GB", *usage.warnings[:3]
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="for the panels, which are kept, and the results")
    parser.add_argument("--firms", type=int, default=60_000)
    arguments = parser.parse_args()
    folder, unit = arguments.folder, yardstick()
    print(heading(unit))
    small, large = (simulated(folder, firms) for firms in (arguments.firms // 10, arguments.firms))

    grid_dtd("demo", "--out", folder / "demo")  # fills the compile cache
    print(f"--help: {min(grid_dtd('--help').seconds for _ in range(3)):.2f} s")
    if SHARED_DATA.exists():
        run("sp500", [SHARED_DATA / "sp500"], folder / "result")
    tenth = run("a tenth", [small], folder / "result")
    run("a tenth, from one gzipped CSV", as_gzipped_csv(small), folder / "result")
    alone = run("a tenth, one worker", [small], folder / "result", workers=1)
    full = run("full size", [large], folder / "result")
    report = grid_dtd("report", folder / "result")

    added = (full.usage.cpu_seconds - tenth.usage.cpu_seconds) / (
        full.summary["rows"] - tenth.summary["rows"]
    )
    size = (folder / "result" / "report.html").stat().st_size
    print(
        f"its report: {report.seconds:.0f} s, {report.peak_bytes / 1e9:.2f} GB, {size / 1e6:.1f} MB"
    )
    print(f"each added firm-month: {added * 1e6:.0f} µs of CPU, {added / unit:,.0f} yardsticks")
    print(
        f"ten times the firms: {full.usage.seconds / tenth.usage.seconds:.1f} times the time,",
        end=" ",
    )
    print(f"{full.usage.peak_bytes / tenth.usage.peak_bytes:.2f} times the memory")
    print(f"two workers: {alone.usage.seconds / tenth.usage.seconds:.2f} times as fast as one")
    print(f"tasks: {full.summary['tasks_by_stage']}; moved {full.usage.bytes_moved / 1e9:.1f} GB")
    for workers in WORKERS:
        print(
            f"projected on {workers} workers: {{:.0f}} to {{:.0f}} s".format(
                *project(full, workers)
            )
        )
    plot(full, folder / "performance.png")
    predict(folder / "result", large / "events.parquet", folder)


if __name__ == "__main__":
    main()
