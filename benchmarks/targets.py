"""This checkout beside an earlier commit, taking turns on one machine.

Both run on this environment's libraries. All of it takes about half an hour on two cores, and needs
the extra 'dev' and SeaweedFS's `weed`.
"""

import argparse
import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from benchmarks.common import heading, yardstick
from benchmarks.history import simulated
from benchmarks.measure import Usage, grid_dtd
from grid_dtd.storage.place import Place
from tests.support.processes import Processes
from tests.support.proxy import Proxy
from tests.support.store import BUCKET, Store, aws_settings

HERE = Path(__file__).resolve().parents[1]

# Timed in a new process, from the call: loading what the call needs is part of the wait.
_ASK = """
import sys, time, grid_dtd
result = grid_dtd.open_result(sys.argv[1])
began = time.monotonic()
assert len(getattr(result, sys.argv[2])(sys.argv[3]))
print(time.monotonic() - began)
"""
_FIRST_FIT = """
import time, numpy as np
from grid_dtd import fit
equity = np.exp(np.random.default_rng(0).normal(0, 0.02, 250).cumsum())
began = time.monotonic()
fit(equity, 1.0, 0.02)
print(time.monotonic() - began)
"""


@dataclass(frozen=True)
class Version:
    name: str
    source: Path
    folder: Path

    def result(self, name: str) -> Path:
        return self.folder / f"{name}-{self.name}"

    def run(self, panel: Path, name: str, *options: object) -> Usage:
        shutil.rmtree(self.result(name), ignore_errors=True)
        return grid_dtd("run", panel, "--out", self.result(name), *options, source=self.source)

    def seconds(self, script: str, *arguments: object, **environment: str) -> float:
        command = [sys.executable, "-c", script, *map(str, arguments)]
        return float(
            subprocess.check_output(command, cwd=self.source, env=os.environ | environment)
        )


Pair = tuple[Version, Version]


def checked_out(commit: str, folder: Path) -> Version:
    source = folder / f"source-{commit}"
    if not source.exists():
        source.mkdir(parents=True)
        archive = subprocess.check_output(["git", "archive", commit, "grid_dtd"], cwd=HERE)
        subprocess.run(["tar", "-x"], input=archive, cwd=source, check=True)
    return Version(commit, source, folder)


def compare(
    what: str, pair: Pair, measure: Callable[[Version], float], turns: int, unit: str = "s"
) -> None:
    rounds = [[measure(version) for version in pair] for _ in range(turns)]
    before, now = map(min, zip(*rounds, strict=True))
    print(
        f"{what:<42} {before:8.2f} {unit:<2} {now:8.2f} {unit:<2} {before / now:7.2f}", flush=True
    )


def small(pair: Pair, folder: Path) -> None:
    panel = simulated(folder, 6)
    compare("six firms, run", pair, lambda v: v.run(panel, "six").seconds, 7)
    compare(
        "six firms, check", pair, lambda v: grid_dtd("check", panel, source=v.source).seconds, 7
    )

    def first_fit(version: Version) -> float:
        with tempfile.TemporaryDirectory() as empty:
            return version.seconds(_FIRST_FIT, TMPDIR=empty)

    compare("first fit, temporary folder cleared", pair, first_fit, 2)


def whole_runs(what: str, pair: Pair, panel: Path, name: str, *options: object, turns: int) -> None:
    """Each version's fastest run."""
    rounds = [[v.run(panel, name, "--workers", 2, *options) for v in pair] for _ in range(turns)]
    used = {
        version: min(runs, key=lambda usage: usage.seconds)
        for version, *runs in zip(pair, *rounds, strict=True)
    }
    compare(what, pair, lambda version: used[version].seconds, 1)
    compare("    CPU time", pair, lambda version: used[version].cpu_seconds, 1)
    compare("    memory", pair, lambda version: used[version].peak_bytes / 1e9, 1, "GB")


def daily(pair: Pair, folder: Path) -> None:
    panel = simulated(folder, 3000)
    whole_runs("3,000 firms, daily", pair, panel, "daily", "--frequency", "daily", turns=3)


def large(pair: Pair, folder: Path) -> None:
    whole_runs("60,000 firms", pair, simulated(folder, 60_000), "large", turns=2)


def one_firm(pair: Pair, folder: Path) -> None:
    """From the results that `large` leaves."""
    firm = _a_firm(pair[1].result("large"))
    for call in ("dtd", "explain"):

        def ask(version: Version, call: str = call) -> float:
            return version.seconds(_ASK, version.result("large"), call, firm)

        compare(f"one firm's {call}", pair, ask, 3)
    with (
        tempfile.TemporaryDirectory(dir=folder) as data,
        contextlib.closing(Processes(Path(data))) as processes,
        Proxy(Store(processes, volume_megabytes=1024).port) as proxy,
    ):
        os.environ.update(aws_settings(proxy.port))

        def megabytes(version: Version) -> float:
            local, remote = version.result("large"), Place(f"s3://{BUCKET}/{version.name}")
            for name in Place.of(local).files():
                (remote / name).write((local / name).read_bytes())
            proxy.bytes_out = 0
            version.seconds(_ASK, remote.url, "dtd", firm)
            return float(proxy.bytes_out / 1e6)

        compare("one firm's dtd, from S3", pair, megabytes, 1, "MB")


def _a_firm(result: Path) -> str:
    ids = pd.read_parquet(result / "firms.parquet")["firm_id"]
    return str(ids.iloc[len(ids) // 2])


PARTS = {part.__name__: part for part in (small, daily, large, one_firm)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="for the panels, which are kept, and the results")
    parser.add_argument("--against", default="2594f9b", metavar="COMMIT")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    arguments = parser.parse_args()
    folder = arguments.folder.resolve()
    pair = checked_out(arguments.against, folder), Version("now", HERE, folder)
    for version in pair:
        version.run(simulated(folder, 6), "six")  # fills the compile cache
    print(heading(yardstick()))
    print(f"{'':<42} {pair[0].name:>11} {'now':>11} {'ratio':>7}")
    for name in arguments.only:
        PARTS[name](pair, folder)


if __name__ == "__main__":
    main()
