"""Which rows an update changed, and why."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from grid_dtd.kernels.days import Floats, Ints
from grid_dtd.ledger import changes
from grid_dtd.panel.dates import FIRST_DAY, Bools, as_dates
from grid_dtd.panel.keys import first_of_each, latest, run_starts, split_key

ADDED, REMOVED, WITHDRAWN = "new rows", "rows removed", "firm withdrawn"

_ROUNDING = 1e-6  # between versions
_MAIN_COLUMNS = ["status", "dtd", "sigma", "delta", "n_obs"]
_MAIN_COLUMNS += ["default_point", "other_liabilities", "market_cap", "rate"]


def compare(
    old: tuple[Ints, pa.Table], new: tuple[Ints, pa.Table], causes: pd.DataFrame
) -> pd.DataFrame:
    """Rows with their sorted (firm, day) keys in. Out comes a row for each firm and cause."""
    (old_keys, was), (keys, now) = old, new
    found = latest(old_keys, keys, max_age=0)
    is_known = found >= 0
    was, now = was.take(found[is_known]), now.filter(pa.array(is_known))
    firm, day = split_key(keys[is_known])
    if changes.UNKNOWN in causes:
        differs = {name: _differs(was[name], now[name], _ROUNDING) for name in _MAIN_COLUMNS}
        causes = causes.assign(**_evidence(was, now, differs, firm, day, len(causes)))
    else:
        differs = {name: _differs(was[name], now[name], 0.0) for name in now.column_names}
    is_changed = np.any(list(differs.values()), axis=0)

    names = [*causes.columns, ADDED, REMOVED]
    why = _likeliest(causes, firm[is_changed], day[is_changed])
    moves = np.abs(_numbers(now["dtd"]) - _numbers(was["dtd"]))[is_changed]
    added, removed = keys[~is_known], np.setdiff1d(old_keys, keys, assume_unique=True)
    return _by_firm_and_cause(
        np.concatenate([keys[is_known][is_changed], added, removed]),
        np.append(why, np.repeat([len(names) - 2, len(names) - 1], [added.size, removed.size])),
        np.append(moves, np.full(added.size + removed.size, np.nan)),
        names,
    )


def _numbers(column: pa.ChunkedArray) -> Floats:
    return np.asarray(column.to_numpy(), np.float64)


def _differs(was: pa.ChunkedArray, now: pa.ChunkedArray, tolerance: float) -> Bools:
    if tolerance and pa.types.is_floating(now.type):
        return ~np.isclose(_numbers(was), _numbers(now), tolerance, tolerance, equal_nan=True)
    same = pc.coalesce(pc.equal(was, now), pc.and_(was.is_null(), now.is_null()))
    return ~np.asarray(same.to_numpy(), bool)


def _evidence(
    was: pa.Table, now: pa.Table, differs: dict[str, Bools], firm: Ints, day: Ints, firms: int
) -> dict[str, Ints]:
    """Without a ledger, the rows' own inputs show what they can."""
    later = pc.greater(now["obs_date"], was["obs_date"]).fill_null(False).to_numpy()
    shown = {
        changes.STATEMENTS: (differs["default_point"] & ~differs["delta"])
        | differs["other_liabilities"],
        changes.PRICES: differs["market_cap"],
        changes.RATES: differs["rate"],
    }
    shown = {cause: rows & ~later for cause, rows in shown.items()}
    shown |= {changes.NEW_DAYS: later, changes.DELTA: differs["delta"]}
    return {c: first_of_each(firm[rows], day[rows], firms) for c, rows in shown.items()}


def _likeliest(causes: pd.DataFrame, firm: Ints, day: Ints) -> Ints:
    """The column of the firm's own latest change by that day; failing that, δ's; or UNKNOWN."""
    began = causes.to_numpy(np.int64)[firm]
    weight = np.where(causes.columns == changes.DELTA, FIRST_DAY + 1, began)
    return np.where(began <= day[:, None], weight, FIRST_DAY - 1).argmax(axis=1)


def _by_firm_and_cause(keys: Ints, why: Ints, moves: Floats, names: list[str]) -> pd.DataFrame:
    order = np.lexsort([keys, why])
    (firm, day), why = split_key(keys[order]), why[order]
    firsts = np.flatnonzero(run_starts(why, firm))
    return pd.DataFrame(
        {
            "firm": firm[firsts],
            "cause": np.take(names, why[firsts]),
            "rows": np.diff(firsts, append=keys.size),
            "first_date": as_dates(day[firsts]),
            "last_date": as_dates(np.maximum.reduceat(day, firsts)),
            "largest_change": np.fmax.reduceat(moves[order], firsts),
        }
    )
