"""The count of whatever a run sets aside or fills in."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

_MOST_EXAMPLES = 5
_COUNTS = ("set_aside", "filled_in", "suspicious")


@dataclass
class Tally:
    """Rows by reason. Tallies add up in any order to the same total."""

    set_aside: Counter[str] = field(default_factory=Counter)
    filled_in: Counter[str] = field(default_factory=Counter)
    suspicious: Counter[str] = field(default_factory=Counter)
    examples: dict[str, list[str]] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)  # what is assumed: once each, in order
    _raised: set[tuple[str, str]] = field(default_factory=set, init=False, compare=False)

    def drop(self, reason: str, rows: ArrayLike, examples: ArrayLike = ()) -> None:
        self._count(self.set_aside, reason, rows, examples)

    def fill(self, reason: str, rows: ArrayLike, examples: ArrayLike = ()) -> None:
        self._count(self.filled_in, reason, rows, examples)

    def suspect(self, reason: str, rows: ArrayLike, examples: ArrayLike = ()) -> None:
        self._count(self.suspicious, reason, rows, examples)

    def note(self, text: str) -> None:
        if text:
            self.notes[text] = None

    def suspect_once(self, reason: str, example: str) -> None:
        """For a doubt about a whole file, which each of its chunks would raise again."""
        if (reason, example) not in self._raised:
            self._raised.add((reason, example))
            self.suspect(reason, 1, [example])

    def _count(self, into: Counter[str], reason: str, rows: ArrayLike, examples: Any) -> None:
        """`rows` is a count or a mask."""
        if count := int(np.sum(rows)):
            into[reason] += count
            self._add_examples(reason, examples)

    def _add_examples(self, reason: str, examples: Any) -> None:
        if merged := {*self.examples.get(reason, ()), *map(str, examples)}:
            self.examples[reason] = sorted(merged)[:_MOST_EXAMPLES]

    def add(self, other: "Tally") -> None:
        self.set_aside.update(other.set_aside)
        self.filled_in.update(other.filled_in)
        self.suspicious.update(other.suspicious)
        self.notes |= other.notes
        for reason, examples in other.examples.items():
            self._add_examples(reason, examples)

    def less(self, other: "Tally") -> "Tally":
        counts = {name: getattr(self, name) - getattr(other, name) for name in _COUNTS}
        examples = {r: e for r, e in self.examples.items() if any(r in c for c in counts.values())}
        return Tally(**counts, examples=examples, notes=self.notes)

    def most_set_aside(self, reasons: int) -> str:
        """The commonest reasons with their counts, for a message."""
        return "; ".join(f"{n:,} {reason}" for reason, n in self.set_aside.most_common(reasons))

    def to_json(self) -> dict[str, Any]:
        counts = {
            name: dict(sorted(getattr(self, name).items())) for name in (*_COUNTS, "examples")
        }
        return {"notes": list(self.notes), **counts}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        counts = {name: Counter(data[name]) for name in _COUNTS}
        return cls(**counts, examples=dict(data["examples"]), notes=dict.fromkeys(data["notes"]))
