"""The count of whatever a run sets aside or fills in."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

_MOST_EXAMPLES = 5


@dataclass
class Tally:
    """Rows by reason. Tallies add up in any order to the same total."""

    set_aside: Counter[str] = field(default_factory=Counter)
    filled_in: Counter[str] = field(default_factory=Counter)
    suspicious: Counter[str] = field(default_factory=Counter)
    examples: dict[str, list[str]] = field(default_factory=dict)

    def drop(self, reason: str, rows: ArrayLike, examples: ArrayLike = ()) -> None:
        self._count(self.set_aside, reason, rows, examples)

    def fill(self, reason: str, rows: ArrayLike, examples: ArrayLike = ()) -> None:
        self._count(self.filled_in, reason, rows, examples)

    def suspect(self, reason: str, rows: ArrayLike, examples: ArrayLike = ()) -> None:
        self._count(self.suspicious, reason, rows, examples)

    def _count(self, into: Counter[str], reason: str, rows: ArrayLike, examples: Any) -> None:
        """`rows` is a count or a mask."""
        if count := int(np.sum(rows)):
            into[reason] += count
            self._note(reason, examples)

    def _note(self, reason: str, examples: Any) -> None:
        if merged := {*self.examples.get(reason, ()), *map(str, examples)}:
            self.examples[reason] = sorted(merged)[:_MOST_EXAMPLES]

    def add(self, other: Self) -> None:
        self.set_aside.update(other.set_aside)
        self.filled_in.update(other.filled_in)
        self.suspicious.update(other.suspicious)
        for reason, examples in other.examples.items():
            self._note(reason, examples)

    def most_set_aside(self, reasons: int) -> str:
        """The commonest reasons with their counts, for a message."""
        return "; ".join(f"{n:,} {reason}" for reason, n in self.set_aside.most_common(reasons))

    def to_json(self) -> dict[str, Any]:
        return {name: dict(sorted(part.items())) for name, part in vars(self).items()}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        counts = {name: Counter(part) for name, part in data.items() if name != "examples"}
        return cls(**counts, examples=dict(data["examples"]))
