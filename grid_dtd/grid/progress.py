"""How far a run has come. The terminal and the dashboard page both draw on it."""

import time
from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:  # a scheduler loads this module, and has no use for pandas
    from grid_dtd.stages.job import Receipt

# Rough shares of a large run's time, by which progress in different stages is added up.
_COST = {"split": 12, "clean": 13, "stage_one": 45, "stage_two": 30, "coverage": 5}
_DAILY_COST = 500


@dataclass
class Stage:
    name: str
    cost: float
    total: int = 0
    done: int = 0
    reused: int = 0
    firm_months: int = 0
    began: float | None = None
    ended: float | None = None

    @property
    def seconds(self) -> float:
        return 0.0 if self.began is None else (self.ended or time.monotonic()) - self.began

    def share(self, tasks: int) -> float:
        return self.cost * tasks / self.total if self.total else 0.0


@dataclass
class Progress:
    title: str
    stages: dict[str, Stage]
    status_counts: Counter[str] = field(default_factory=Counter)
    compiling: bool = False

    @classmethod
    def of(cls, title: str, names: list[str], daily: bool) -> "Progress":
        costs = {**_COST, "stage_two": _DAILY_COST} if daily else _COST
        return cls(title, {name: Stage(name, costs.get(name, 1)) for name in names})

    def begin(self, name: str, tasks: int) -> None:
        self.stages[name].total, self.stages[name].began = tasks, time.monotonic()

    def record(self, name: str, receipt: "Receipt", reused: bool = False) -> None:
        stage = self.stages[name]
        stage.done += 1
        stage.reused += reused
        stage.firm_months += 0 if reused else receipt.get("firm_months", 0)
        for part in receipt.get("parts", ()):
            self.status_counts.update(part["status_counts"])
        if stage.done == stage.total:
            stage.ended = time.monotonic()

    @property
    def seconds_left(self) -> float | None:
        """At the pace so far. Work taken over from an earlier attempt says nothing of the pace."""
        stages = self.stages.values()
        worked = sum(stage.share(stage.done - stage.reused) for stage in stages)
        left = sum(stage.cost - stage.share(stage.done) for stage in stages)
        is_known = worked > 2 and not self.compiling
        return sum(stage.seconds for stage in stages) * left / worked if is_known else None

    def snapshot(self) -> dict[str, Any]:
        return {
            "title": self.title,
            "seconds_left": self.seconds_left,
            "compiling": self.compiling,
            "status_counts": dict(self.status_counts),
            "stages": [
                {
                    "name": stage.name,
                    "done": stage.done,
                    "total": stage.total,
                    "seconds": stage.seconds,
                    "firm_months_per_second": stage.firm_months / (stage.seconds or 1),
                }
                for stage in self.stages.values()
            ],
        }


class Watcher(Protocol):
    """Whoever is told how a run goes."""

    def note(self, message: str) -> None: ...

    def update(self, progress: Progress) -> None: ...
