"""What every task of a run is told, and where the run keeps its work."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import pyarrow as pa

from grid_dtd.panel.tally import Tally
from grid_dtd.settings import Settings
from grid_dtd.store import schema
from grid_dtd.store.folder import STAGED
from grid_dtd.store.place import Place

Receipt = dict[str, Any]  # a task's small summary, as JSON


@dataclass(frozen=True)
class Job:
    work: Place
    settings: Settings
    buckets: int

    def file(self, stage: str, name: object = "all") -> Place:
        return self.work / stage / str(name)

    @property
    def result_id(self) -> str:
        return self.work.name

    def stage(self, name: str, frame: pd.DataFrame, columns: pa.Schema) -> None:
        """Write a file of the result, where it waits to be published."""
        schema.write_parquet(self.work / STAGED / name, frame, columns, self.result_id)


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
        tally = Tally()
        receipt = self.function(self.job, self.index, tally, *self.arguments)
        return receipt | {"tally": tally.to_json()}
