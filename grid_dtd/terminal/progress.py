"""Progress on standard error: bars in a terminal, and plain lines in a log."""

import math
import sys
import time
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TaskID, TextColumn
from rich.progress import Progress as Bars

from grid_dtd.grid.progress import Progress, Stage
from grid_dtd.terminal.layout import clock

_LINE_SECONDS = 10.0
_LOADING_SECONDS = 3.0  # kernels that take longer were not in the cache


def _timing(stage: Stage, progress: Progress) -> str:
    if stage.ended is not None:
        return f"in {clock(stage.seconds)}" + f", {stage.reused} already done" * bool(stage.reused)
    if progress.compiling:
        return "compiling"
    left = progress.seconds_left
    return "" if left is None else f"about {clock(left)} left in the run"


class ProgressDisplay:
    def __init__(self) -> None:
        console = Console(stderr=True, force_jupyter=False)
        columns = TextColumn("{task.description:<12}"), BarColumn(), MofNCompleteColumn()
        timing = TextColumn("{task.fields[timing]}")
        self._bars = Bars(
            *columns, timing, console=console, refresh_per_second=4, redirect_stdout=False
        )
        self._live = sys.stderr.isatty() and console.is_interactive
        self._rows: dict[str, TaskID] = {}
        self._compiling_since = 0.0
        self._shown: Progress | None = None
        self._finished: set[str] = set()
        self._last_line = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._rows:
            self._bars.stop()

    def note(self, message: str) -> None:
        print(message, file=sys.stderr, flush=True)

    def update(self, progress: Progress) -> None:
        if progress is not self._shown:  # an update may have to begin again
            self._shown, self._finished = progress, set()
        if progress.compiling:
            self._compiling_since = self._compiling_since or time.monotonic()
            if time.monotonic() > self._compiling_since + _LOADING_SECONDS:
                self.note("Compiling the kernels, which is done once for a machine.")
                self._compiling_since = math.inf
        for stage in progress.stages.values():
            if stage.total and stage.name not in self._finished:
                (self._draw if self._live else self._write)(stage, _timing(stage, progress))
                if stage.ended is not None:
                    self._finished.add(stage.name)

    def _draw(self, stage: Stage, timing: str) -> None:
        if stage.name not in self._rows:
            self._bars.start()
            self._rows[stage.name] = self._bars.add_task(stage.name, total=stage.total, timing="")
        self._bars.update(
            self._rows[stage.name], total=stage.total, completed=stage.done, timing=timing
        )

    def _write(self, stage: Stage, timing: str) -> None:
        if stage.ended is not None or time.monotonic() > self._last_line + _LINE_SECONDS:
            self.note(f"{stage.name:<12} {stage.done}/{stage.total} {timing}".rstrip())
            self._last_line = time.monotonic()
