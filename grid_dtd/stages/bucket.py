"""A cleaned bucket, as the stages after `calendar` load it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from grid_dtd.ledger.ledger import Ledger
from grid_dtd.panel.days import Panel, Tables, build_panel, set_aside
from grid_dtd.stages.job import Job, TaskTally
from grid_dtd.storage.bundle import read_bundles
from grid_dtd.storage.place import Place


@dataclass(frozen=True)
class Bucket:
    panel: Panel
    ledger: Ledger
    changes: pd.DataFrame  # each firm's own, and its economy's
    also: dict[str, list[pd.DataFrame]]


def load_bucket(job: Job, index: int, also: Mapping[str, Place] | None = None) -> Bucket:
    """With the tables of each file in `also`, which is fetched at the same time.

    Rebuilding a bucket's valid days takes less time than storing them would.
    """
    also = also or {}
    own = [job.file("clean", index), job.file("calendar")]
    [statements, changes, *kept], [calendar, *moved], *others = read_bundles([*own, *also.values()])
    ledger = Ledger(*kept)
    panel = build_panel(Tables(ledger.firms, ledger.market, statements), calendar, job.settings)
    for by_economy in moved:
        shared = by_economy.set_index("economy").loc[ledger.firms["economy"]]
        for cause, day in shared.items():
            changes[cause] = np.minimum(changes.get(cause, day.to_numpy()), day.to_numpy())
    return Bucket(panel, ledger, changes, dict(zip(also, others, strict=True)))


def count_set_aside(job: Job, panel: Panel, tally: TaskTally) -> None:
    for reason, days in set_aside(panel).items():
        for into, rows in tally.by_period(job, days):
            into.drop(reason, rows)
