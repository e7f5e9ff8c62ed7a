"""What every task of a run is told, and where the run keeps its work."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from grid_dtd.panel.tally import Tally
from grid_dtd.settings import Settings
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
    def staged(self) -> Place:
        """The result, until it is published."""
        return self.work / "result"


@dataclass(frozen=True)
class Task:
    """One call of a stage's function, as function(job, index, tally, *arguments)."""

    stage: str
    function: Callable[..., Receipt]
    job: Job
    index: int
    arguments: tuple[Any, ...] = field(default=(), repr=False)

    def run(self) -> Receipt:
        """The receipt is written last, so it shows that the work is whole."""
        file = self.job.file("receipts", f"{self.stage}-{self.index}.json")
        if (earlier := file.read_json()) is not None:
            return {**earlier, "reused": True}
        tally = Tally()
        receipt = self.function(self.job, self.index, tally, *self.arguments)
        receipt["tally"] = tally.to_json()
        file.write_json(receipt)
        return {**receipt, "reused": False}
