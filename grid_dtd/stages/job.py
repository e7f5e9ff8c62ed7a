"""What every task of a run is told, and where the run keeps its work."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import pyarrow as pa

from grid_dtd.kernels.days import Ints
from grid_dtd.panel.dates import FIRST_DAY, LAST_DAY, Bools
from grid_dtd.panel.tally import Tally
from grid_dtd.settings import Settings
from grid_dtd.stages.updating.earlier import Earlier
from grid_dtd.storage.place import Place
from grid_dtd.store import schema
from grid_dtd.store.folder import STAGED

Receipt = dict[str, Any]  # a task's small summary, as JSON


class NeedsHistory(Exception):
    """A short update has met a change that reaches back before the open months."""


@dataclass(frozen=True)
class Job:
    work: Place
    settings: Settings
    buckets: int
    earlier: Earlier | None = None  # the result that is being updated
    # A short update reads no old prices, and leaves the rows before `first_day` alone. It has few
    # rows, so each of its tasks takes `span` buckets as one.
    first_day: int = FIRST_DAY
    span: int = 1
    first_open: int = LAST_DAY  # the next short update's `first_day`; known once the calendar is

    @property
    def is_short(self) -> bool:
        return self.first_day > FIRST_DAY

    @property
    def tasks(self) -> int:
        return -(-self.buckets // self.span)

    def buckets_of(self, task: int) -> range:
        return range(task * self.span, min((task + 1) * self.span, self.buckets))

    def file(self, stage: str, name: object = "all") -> Place:
        return self.work / stage / str(name)

    @property
    def result_id(self) -> str:
        return self.work.name

    def staged(self, name: str) -> Place:
        """Where a file of the result waits to be published."""
        return self.work / STAGED / name if name else self.work / STAGED

    def state_file(self, name: object) -> Place:
        return self.staged(f"{schema.STATE}/{schema.state_name(name, self.result_id)}")

    def stage(self, name: str, frame: pd.DataFrame, columns: pa.Schema) -> None:
        schema.write_parquet(self.staged(name), frame, columns, self.result_id)

    def require(self, condition: object, what_else: str) -> None:
        """Of a short update."""
        if self.is_short and not condition:
            raise NeedsHistory(what_else)


@dataclass
class TaskTally(Tally):
    lasting: Tally = field(default_factory=Tally)  # what a short update will not count again

    def by_period(self, job: Job, day: Ints) -> list[tuple[Tally, Bools]]:
        """Which tally counts which of some days."""
        is_open = day >= job.first_open
        return [(self.lasting, ~is_open & (day >= job.first_day)), (self, is_open)]


@dataclass(frozen=True)
class Task:
    """One call of a stage's function, as function(job, index, tally, *arguments)."""

    stage: str
    function: Callable[..., Receipt]
    job: Job
    index: int
    arguments: tuple[Any, ...] = field(default=(), repr=False)

    def run(self) -> Receipt:
        """A task only ever writes whole files, so one that is run twice does no harm."""
        tally = TaskTally()
        try:
            receipt = self.function(self.job, self.index, tally, *self.arguments)
        except NeedsHistory as reason:
            return {"needs_history": str(reason)}
        return receipt | {"tally": tally.to_json(), "lasting": tally.lasting.to_json()}
