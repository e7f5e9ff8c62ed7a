"""What became of each firm, as it was known at the end of a month; and the rows at risk."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from grid_dtd.kernels.days import Ints
from grid_dtd.panel.dates import Bools, month_end, month_of
from grid_dtd.panel.keys import NEVER, first_of_each
from grid_dtd.panel.tally import Tally
from grid_dtd.prediction.history import NO_PRICE, History
from grid_dtd.prediction.statistics.accuracy import Outcomes

_MONTHS_AFTER_EXIT = 12  # failing firms are often delisted first
_WEEK = 7


@dataclass(frozen=True)
class RiskSet:
    history: History
    until: int
    end: Ints  # by firm: the month of its default or exit, or one beyond all others
    defaults: Bools  # by firm
    rows: Ints  # of the history: those that are complete, before their firm's end and `until`

    def outcomes(self, horizon: int) -> tuple[Ints, Outcomes]:
        """The rows whose whole horizon lies within `until`, and whether each ends in default."""
        rows = self.rows[self.history.month[self.rows] + horizon <= self.until]
        firm, month = self.history.firm[rows], self.history.month[rows]
        return rows, Outcomes(
            firm, month, self.defaults[firm] & (self.end[firm] - month <= horizon)
        )


def risk_set(history: History, events: pd.DataFrame, until: int, tally: Tally) -> RiskSet:
    """Nothing after `until` has any bearing on it."""
    ids, is_known = history.rows.firms["firm_id"].to_numpy(), events["day"] <= month_end(until)
    tally.drop("events after `until`", ~is_known)
    events = events[is_known]
    defaults, exits = events[events["is_default"]], events[~events["is_default"]]
    last_price = _last_prices(history, until)
    exit_day = _first_exits(exits, last_price, tally)
    stopped = (exit_day == NEVER) & _have_stopped(last_price, history.economy)
    if "obs_date" not in history.rows.columns.names:
        # Such a table shows no prices. Its rows may stop where a firm did not, so a list of exits
        # outranks it; and a firm that has a row was there at that month's end.
        stopped, last_price = stopped & exits.empty, month_end(month_of(last_price)) + 1
    exit_day = np.where(stopped, last_price, exit_day)
    default_day = first_of_each(defaults["firm"], defaults["day"], ids.size)
    default, other = month_of(default_day), month_of(exit_day)
    is_default = (default_day < NEVER) & (default <= other + _MONTHS_AFTER_EXIT)
    end = np.where(is_default, default, other)

    is_after = history.month >= np.minimum(default, other)[history.firm]  # of a replaced exit too
    is_before = ~is_after & (history.month < until)
    rows = np.flatnonzero(is_before & history.is_complete)
    has_rows = np.bincount(history.firm[rows], minlength=ids.size) > 0
    for count, reason, firms in (
        (tally.fill, "exits, where a firm's prices stop with no event", stopped & ~is_default),
        (tally.fill, "defaults that replace an exit before them", is_default & (other < default)),
        (tally.drop, "defaults over 12 months after an exit", (default_day < NEVER) & ~is_default),
        (tally.drop, "defaults with no row at risk", is_default & ~has_rows),
        (tally.drop, "exits with no row at risk", (exit_day < NEVER) & ~is_default & ~has_rows),
    ):
        count(reason, firms, ids[firms])
    later = defaults["firm"][defaults["day"] > default_day[defaults["firm"]]]
    tally.drop("defaults after a firm's first", len(later), ids[later])
    tally.drop("rows from their firm's default or exit on", is_after)
    tally.drop("rows whose status is not ok", is_before & ~history.is_ok)
    for name, values in history.values.items():
        tally.drop(f"rows with no {name}", is_before & history.is_ok & ~np.isfinite(values))
    return RiskSet(history, until, end, is_default, rows)


def _last_prices(history: History, until: int) -> Ints:
    last = np.full(len(history.rows.firms), NO_PRICE, history.last_price.dtype)
    np.maximum.at(
        last, history.firm, np.where(history.month <= until, history.last_price, NO_PRICE)
    )
    return last


def _have_stopped(last_price: Ints, economy: Ints) -> Bools:
    """Before their own economy's last week: one economy's download may end before another's."""
    last = pd.Series(last_price).groupby(economy).transform("max").to_numpy()
    return (last_price > NO_PRICE) & (last_price <= last - _WEEK)


def _first_exits(exits: pd.DataFrame, last_price: Ints, tally: Tally) -> Ints:
    """A firm leaves with its last share class."""
    of_classes = exits[exits["is_of_a_class"]]
    last = of_classes.groupby("firm")["day"].transform("max")
    trades_on = last_price[of_classes["firm"]] > of_classes["day"] + _WEEK
    early = of_classes.index[(of_classes["day"] < last) | trades_on]
    tally.drop("exits of a share class whose firm traded on", len(early))
    exits = exits.drop(early)
    return first_of_each(exits["firm"], exits["day"], last_price.size)
