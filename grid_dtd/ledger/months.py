"""The ledger's months, and which of them are still open."""

import numpy as np
import pandas as pd

from grid_dtd.estimators.stage_one import RESTART_MONTHS
from grid_dtd.kernels.days import Ints
from grid_dtd.panel.cleaning.screening import NEAR_DAYS
from grid_dtd.panel.dates import FIRST_DAY, month_of, month_start
from grid_dtd.panel.days import Panel
from grid_dtd.panel.keys import key, latest, run_starts, take
from grid_dtd.settings import Settings

ESTIMATES = ["sigma", "delta", "dtd"]


def keys_of(months: pd.DataFrame) -> Ints:
    return key(months["firm"], months["month"])


def added(months: pd.DataFrame, more: pd.DataFrame) -> pd.DataFrame:
    """The digests of two sets of rows together."""
    both = pd.concat([months[more.columns], more])
    both = both.take(np.argsort(keys_of(both), kind="stable"))
    firsts = np.flatnonzero(run_starts(keys_of(both)))
    return both.take(firsts).assign(digest=np.add.reduceat(both["digest"].to_numpy(), firsts))


def with_estimates(months: pd.DataFrame, earlier: pd.DataFrame | None) -> pd.DataFrame:
    """The earlier run's, until they are made again."""
    if earlier is None:
        return months.assign(**dict.fromkeys(ESTIMATES, np.nan))
    found = latest(keys_of(earlier), keys_of(months), max_age=0)
    estimates = {name: take(earlier[name], found) for name in ESTIMATES}
    return months.assign(**estimates).reset_index(drop=True)


def last_restart(month: Ints) -> Ints:
    return month // RESTART_MONTHS * RESTART_MONTHS


def first_open_day(last_day: int) -> int:
    """Late prices, rates and statements mostly concern this month and the last."""
    return int(month_start(last_restart(month_of(last_day) - 1)))


def within_reach(panel: Panel, first_open: int, settings: Settings) -> pd.DataFrame:
    """The market rows that any row from `first_open` on depends on."""
    horizon = first_open - NEAR_DAYS
    if settings.runs_stage_one:
        horizon = min(horizon, int(month_start(month_of(first_open) - settings.stage1_months + 1)))
    for _, days in panel.calendar[panel.calendar["day"] < first_open].groupby("economy"):
        reach = days["ordinal"] > days["ordinal"].iloc[-1] - settings.window_days
        horizon = min(horizon, days["day"][reach].iloc[0])

    market = panel.market
    kept = market.day >= max(horizon, FIRST_DAY)
    # Whether a price is stale depends on the last few before it, however old they are.
    earlier = market.priced[~kept[market.priced]]
    firm = market.firm[earlier]
    ends = np.flatnonzero(np.roll(run_starts(firm), -1))
    for back in range(min(settings.max_repeats, earlier.size)):
        kept[earlier[(ends - back).clip(0)]] = True
    return panel.tables.market[kept]
