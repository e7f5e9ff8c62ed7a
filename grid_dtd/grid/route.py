"""What a run starts from, and how much of the inputs it must read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from grid_dtd.inputs.planning.reading import Reading
from grid_dtd.panel.dates import FIRST_DAY
from grid_dtd.panel.tally import Tally
from grid_dtd.settings import Settings
from grid_dtd.stages.job import Job
from grid_dtd.stages.parts import Part
from grid_dtd.stages.updating.earlier import Earlier
from grid_dtd.storage.place import Place


@dataclass(frozen=True)
class Route:
    """A fresh run has only its number of buckets."""

    buckets: int
    earlier: Earlier | None = None
    parts: Mapping[int, list[Part]] = field(default_factory=dict)  # the earlier result's
    # A short update takes over these, in place of the files that it does not read again.
    absorbed: frozenset[str] = frozenset()
    lasting: Tally = field(default_factory=Tally)
    economies: tuple[dict[str, Any], ...] = ()
    first_day: int = FIRST_DAY
    span: int = 1

    def job(self, work: Place, settings: Settings) -> Job:
        return Job(work, settings, self.buckets, self.earlier, self.first_day, self.span)

    def reads(self, reading: Reading) -> bool:
        return not self.absorbed or reading.fingerprint() not in self.absorbed

    def parts_of(self, buckets: range) -> list[Part]:
        """Those of the earlier result that may hold these buckets' firms."""
        held = {bucket % self.earlier.buckets for bucket in buckets} if self.earlier else set()
        return [part for bucket in sorted(held) for part in self.parts.get(bucket, ())]
