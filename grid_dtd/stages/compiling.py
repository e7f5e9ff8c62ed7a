"""Compiling a run's kernels while other workers read its inputs."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from numba.core import event

from grid_dtd.estimators.methods import fit_windows
from grid_dtd.estimators.stage_one import fit_stage_one
from grid_dtd.kernels.days import pack_days
from grid_dtd.settings import Settings


class _Abandoned(BaseException):
    """Numba would remember an ordinary exception as the kernel's own fault."""


class _Abandoner(event.Listener):
    """A worker cannot close until its task ends, and a thread cannot be stopped from outside."""

    def __init__(self, is_wanted: Callable[[], bool]) -> None:
        self._is_wanted = is_wanted

    def on_start(self, _pass: event.Event) -> None:
        if not self._is_wanted():
            raise _Abandoned

    def on_end(self, _pass: event.Event) -> None:
        pass


def compile_kernels(settings: Settings, is_wanted: Callable[[], bool]) -> None:
    """By fitting no windows. The machine's other workers then find the kernels in its cache."""
    days, none = pack_days(np.ones(2), 1.0, 1.0, 0.0, 1.0), np.empty(0, np.int64)
    with suppress(_Abandoned), event.install_listener("numba:run_pass", _Abandoner(is_wanted)):
        if settings.runs_stage_one:
            fit_stage_one(days, none, none, none, none, settings.delta_band)
        fit_windows(settings.method, days, none, none, np.empty(0))
