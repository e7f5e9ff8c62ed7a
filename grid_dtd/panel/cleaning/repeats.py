"""Rows that repeat a key."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from grid_dtd.panel.dates import Bools
from grid_dtd.panel.keys import run_starts
from grid_dtd.panel.tally import Tally


def collapse_repeats(
    table: pd.DataFrame,
    keys: list[str],
    name: str,
    tally: Tally,
    labels: pd.Index,
    free: Collection[str] = (),
) -> tuple[pd.DataFrame, Bools]:
    """One row for each key of a table sorted by its keys, and which rows' values were disputed.

    The first key is a position in `labels`, which name the examples. Rows may differ in the `free`
    columns, and the first is kept.
    """
    starts = run_starts(*(table[column].to_numpy() for column in keys))
    if starts.all():
        return table, ~starts
    changes = run_starts(*(table[column].to_numpy() for column in table if column not in free))
    run = np.cumsum(starts) - 1
    disputed = np.bincount(run, weights=changes) > 1
    kept = table[starts].reset_index(drop=True)
    tally.drop(f"{name}: exact repeat of another row", ~starts & ~disputed[run])
    tally.drop(
        f"{name}: same key as another row, different values",
        disputed[run],
        labels[kept[keys[0]][disputed].unique()],
    )
    return kept, disputed
