"""The yardstick, the clock and the data that the benchmarks share."""

import platform
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np
from llvmlite.binding import get_host_cpu_name
from scipy.special import ndtr

T = TypeVar("T")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def cpu_seconds(work: Callable[[], T], repeats: int = 5) -> tuple[float, T]:
    """The least CPU time of some repeats, which leaves out compiling and most noise."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        outcome = work()
        times.append(time.process_time() - began)
    return min(times), outcome


def yardstick() -> float:
    """Seconds for `scipy.special.ndtr` of one standard normal value."""
    values = np.random.default_rng(0).normal(size=1_000_000)
    out = np.empty_like(values)
    return cpu_seconds(lambda: ndtr(values, out=out), repeats=20)[0] / values.size


def heading(unit: float) -> str:
    machine = f"{get_host_cpu_name()}, Python {platform.python_version()}"
    return f"{machine}. Yardstick: {unit * 1e9:.1f} ns for ndtr of one value."
