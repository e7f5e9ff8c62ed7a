"""The wall time, CPU time, memory and traffic of a command, over all its processes."""

import contextlib
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

_SAMPLE_SECONDS = 0.25


@dataclass(frozen=True)
class Usage:
    seconds: float
    cpu_seconds: float
    peak_bytes: int  # the largest sum of resident sizes, which counts shared libraries many times
    bytes_moved: int  # read and written
    warnings: list[str]


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def grid_dtd(*arguments: object, source: Path | None = None) -> Usage:
    """The package in the folder `source`, if one is given."""
    command = [sys.executable, "-m", "grid_dtd", *map(str, arguments)]
    peak, traffic = 0, {}
    with tempfile.TemporaryFile("w+") as log:
        began, cpu_before = time.monotonic(), _children_cpu()
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=log, cwd=source)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                for member in family:
                    counters = member.io_counters()
                    traffic[member.pid] = counters.read_chars + counters.write_chars
            with contextlib.suppress(psutil.TimeoutExpired):
                process.wait(_SAMPLE_SECONDS)
        seconds = time.monotonic() - began
        log.seek(0)
        errors = log.read()
    if process.returncode:
        raise SystemExit(errors)
    warnings = [line for line in errors.splitlines() if "warn" in line.lower() or "ERROR" in line]
    return Usage(seconds, _children_cpu() - cpu_before, peak, sum(traffic.values()), warnings)
