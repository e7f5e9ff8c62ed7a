"""The rows of a result, and the valid days that each is estimated on."""

from dataclasses import dataclass

import numpy as np

from grid_dtd.kernels.days import Ints
from grid_dtd.panel.dates import FIRST_DAY, Bools, month_end, month_of, month_start
from grid_dtd.panel.days import Panel, Status
from grid_dtd.panel.keys import key, latest, run_starts, take
from grid_dtd.settings import Settings

Since = Ints | int  # the first date that is wanted, of each firm or of all


@dataclass(frozen=True)
class Windows:
    """Row i is fitted on valid days `start[i]:stop[i]`, unless its status says why it cannot be."""

    firm: Ints
    date: Ints
    start: Ints
    stop: Ints
    status: Ints


def _firm_months(panel: Panel, since: Since) -> tuple[Ints, Ints, Ints]:
    """Each firm and month with a market row, and the status of its best day."""
    market = panel.market
    month = month_of(market.day)
    firsts = np.flatnonzero(run_starts(market.firm, month))
    firm, month, status = (
        market.firm[firsts],
        month[firsts],
        np.maximum.reduceat(market.status, firsts),
    )
    chosen = _is_chosen(firm, month_end(month), since)
    return firm[chosen], month[chosen], status[chosen].astype(np.int64)


def _is_chosen(firm: Ints, date: Ints, since: Since) -> Bools:
    return date >= (since if isinstance(since, int) else since[firm])


def _require(status: Ints, enough: np.ndarray) -> Ints:
    return np.where((status == Status.OK) & ~enough, Status.TOO_FEW_OBSERVATIONS, status)


def stage_one_windows(panel: Panel, settings: Settings, since: Since = FIRST_DAY) -> Windows:
    firm, month, status = _firm_months(panel, since)
    days = key(panel.valid.firm, panel.valid.day)
    start = np.searchsorted(days, key(firm, month_start(month - settings.stage1_months + 1)))
    stop = np.searchsorted(days, key(firm, month_end(month)), side="right")
    with_other_debt = np.concatenate([[0], np.cumsum(panel.valid.other_debt > 0)])
    identified = with_other_debt[stop] > with_other_debt[start]
    status = _require(status, (stop - start >= settings.stage1_min_obs) & identified)
    return Windows(firm, month_end(month), start, stop, status)


def monthly_windows(panel: Panel, settings: Settings, since: Since = FIRST_DAY) -> Windows:
    firm, month, status = _firm_months(panel, since)
    date = month_end(month)
    last_slot = latest(panel.calendar_keys, key(panel.economy[firm], date), max_age=100_000)
    return _ending_at(panel, firm, date, last_slot, status, settings)


def daily_windows(panel: Panel, settings: Settings, since: Since = FIRST_DAY) -> Windows:
    market = panel.market
    rows = np.flatnonzero((market.slot >= 0) & _is_chosen(market.firm, market.day, since))
    status = market.status[rows].astype(np.int64)
    return _ending_at(
        panel, market.firm[rows], market.day[rows], market.slot[rows], status, settings
    )


def _ending_at(
    panel: Panel, firm: Ints, date: Ints, slot: Ints, status: Ints, settings: Settings
) -> Windows:
    end = take(panel.calendar["ordinal"], slot, missing=-1)
    ordinals = key(panel.valid.firm, panel.valid.ordinal)
    start = np.searchsorted(ordinals, key(firm, end - settings.window_days), side="right")
    stop = np.searchsorted(ordinals, key(firm, end), side="right")
    days = stop - start
    if panel.valid.in_use is not None:  # the steps that are kept, plus one
        skipped = np.concatenate([[0], np.cumsum(~panel.valid.in_use)])
        days = days - (skipped[stop] - skipped[np.minimum(start + 1, stop)])
    return Windows(firm, date, start, stop, _require(status, days >= settings.min_obs))
