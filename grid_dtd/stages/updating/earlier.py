"""The result that an update starts from, as its tasks see it."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa

from grid_dtd.errors import InputError
from grid_dtd.ledger.ledger import Ledger
from grid_dtd.storage.bundle import read_bundles
from grid_dtd.store import schema
from grid_dtd.store.reader import Folder

CALENDAR, MEANS, INDEX = "calendar", "delta", "index"  # beside a ledger for each task


@dataclass(frozen=True)
class Earlier:
    folder: Folder
    buckets: int  # which divides the update's own number
    # The rest describes its update-state, if this code can use that.
    ledgers: frozenset[int] | None = None  # the tasks that left one
    span: int = 1
    first_open: int = 0

    @property
    def has_state(self) -> bool:
        return self.ledgers is not None

    @property
    def key(self) -> object:
        return self.folder.result_id, self.buckets, self.has_state

    def read(self, *names: object) -> list[list[pd.DataFrame]]:
        state = self.folder.place / schema.STATE
        try:
            return read_bundles(
                [state / schema.state_name(n, self.folder.result_id) for n in names]
            )
        except (pa.ArrowException, ValueError):
            raise InputError(f"{state} is damaged. Delete that folder, and update again.") from None

    def ledger(self, buckets: Iterable[int]) -> Ledger | None:
        """With all the firms of those buckets, and perhaps others."""
        tasks = {bucket % self.buckets // self.span for bucket in buckets} & (self.ledgers or set())
        bundles = self.read(*sorted(tasks))
        return Ledger.joined([Ledger(*tables) for tables in bundles]) if tasks else None
