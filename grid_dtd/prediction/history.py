"""Some columns of the rows, as arrays with one entry for each firm and month."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from grid_dtd.kernels.days import Floats, Ints
from grid_dtd.panel.dates import FIRST_DAY, Bools, month_of, month_start
from grid_dtd.panel.keys import key, latest, run_starts, stable_order, take
from grid_dtd.prediction.rows import Rows
from grid_dtd.prediction.statistics.market import market_covariate
from grid_dtd.store.columns import days_of, firm_positions

NO_PRICE, _SOME_DAY = FIRST_DAY, FIRST_DAY + 1


@dataclass(frozen=True)
class History:
    """Sorted by firm and month."""

    rows: Rows
    firm: Ints  # a position in `rows.firms`
    month: Ints
    last_price: Ints  # its day in that month, or NO_PRICE
    is_ok: Bools
    values: dict[str, Floats]
    is_daily: bool  # so that each month stands for its last `ok` day

    @cached_property
    def keys(self) -> Ints:
        return key(self.firm, self.month)

    @cached_property
    def economy(self) -> Ints:
        """Each firm's, as a number."""
        return pd.factorize(self.rows.firms["economy"], use_na_sentinel=False)[0]

    @cached_property
    def is_complete(self) -> Bools:
        return np.all([self.is_ok, *map(np.isfinite, self.values.values())], axis=0)

    def look_up(self, name: str, firm: Ints, month: Ints) -> Floats:
        found = latest(self.keys, key(firm, month), max_age=0)
        return take(np.where(self.is_ok, self.values[name], np.nan), found)


def has_status(table: pa.Table, status: str) -> Bools:
    """A table with no such column is all `ok`."""
    if "status" not in table.column_names:
        return np.full(len(table), status == "ok")
    return np.asarray(pc.equal(table["status"], status).fill_null(False))


def load_history(rows: Rows, names: Sequence[str]) -> History:
    own, derived = rows.split(names)
    numbers = list(dict.fromkeys([*own, *["market_cap"] * bool(derived)]))
    known = [
        name for name in ("firm_id", "date", "status", "obs_date") if name in rows.columns.names
    ]
    ids, parts, count = pd.Index(rows.firms["firm_id"]), [], 0
    for table in rows.scan(None, None, None, [*known, *numbers]):
        parts.append(_by_month(table, ids, numbers))
        count += len(table)
    order = stable_order(np.concatenate([part[0] for part in parts]))
    firm, month, last_price, is_ok, *values = (
        np.concatenate(columns)[order] for columns in zip(*parts, strict=True)
    )
    del parts
    found = dict(zip(numbers, values, strict=True))
    history = History(rows, firm, month, last_price, is_ok, found, count > firm.size)
    economy = history.economy[firm]
    for name in derived:
        caps = np.where(found["market_cap"] > 0, found["market_cap"], np.nan)
        found[name] = market_covariate(name, history.keys, economy, month, caps)
    last_price = _dated(last_price, economy, month)
    return replace(history, last_price=last_price, values={name: found[name] for name in names})


def _by_month(table: pa.Table, ids: pd.Index, numbers: list[str]) -> list[np.ndarray]:
    firm, month = firm_positions(table, ids), month_of(days_of(table["date"])).astype(np.int32)
    is_ok, day = (
        has_status(table, "ok"),
        np.where(has_status(table, "no_price"), NO_PRICE, _SOME_DAY),
    )
    if "obs_date" in table.column_names:
        day = np.maximum(day, days_of(table["obs_date"]))  # a null is the least of all
    firsts, at = np.flatnonzero(run_starts(firm, month)), np.arange(firm.size)
    chosen = np.maximum.reduceat(at + is_ok * at.size, firsts) % max(at.size, 1)
    last_price = np.maximum.reduceat(day, firsts).astype(np.int32)
    values = (table[name].cast(pa.float64()).to_numpy()[chosen] for name in numbers)
    return [firm[chosen], month[chosen], last_price, is_ok[chosen], *values]


def _dated(last_price: Ints, economy: Ints, month: Ints) -> Ints:
    """A price on an unknown day is taken to be as late as any of its economy's in that month."""
    cell, _ = pd.factorize(key(economy, month))
    last = np.full(cell.max() + 1, NO_PRICE, last_price.dtype)
    np.maximum.at(last, cell, last_price)
    unknown = np.flatnonzero(last_price == _SOME_DAY)
    last_price[unknown] = np.maximum(last[cell[unknown]], month_start(month[unknown]))
    return last_price
