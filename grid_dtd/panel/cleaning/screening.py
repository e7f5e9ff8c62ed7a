"""Figures that are legal but look wrong: mismatched units and unadjusted splits."""

import numpy as np
import pandas as pd

from grid_dtd.kernels.days import Floats, Ints
from grid_dtd.panel.dates import as_dates
from grid_dtd.panel.days import Tables
from grid_dtd.panel.keys import LAST_KEY, key, latest, run_starts, split_key, take
from grid_dtd.panel.tally import Tally

_SPLIT_FACTORS = np.log([2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 50, 100, 1000])
_SPLIT_TOLERANCE = 0.05  # the day's true return comes on top of the split
_SPLIT_GAP_DAYS = 5

# Market cap over book assets lies between 1/20 and 5 for most firms. These bounds take in that
# range times a thousand, either way, and leave out all but the extremes of the range itself.
_LOW_RATIO, _HIGH_RATIO = 1 / 200, 20
_IMPOSSIBLE_LOW, _IMPOSSIBLE_HIGH = 1e-5, 200  # Fannie Mae at its worst was near 1e-4
NEAR_DAYS = 550
_PLAIN_SHARE, _PLAIN_FIRMS = 0.8, 3


def find_splits(tables: Tables) -> Ints:
    """The (firm, day) keys of one-day moves in market cap that are near a split's ratio."""
    caps = tables.market["market_cap"].to_numpy()
    priced = ~np.isnan(caps)
    days, caps = key(tables.market["firm"], tables.market["day"])[priced], caps[priced]
    ratio, least = caps[1:] / caps[:-1], np.exp(_SPLIT_FACTORS[0] - _SPLIT_TOLERANCE)
    large = np.flatnonzero((ratio > least) | (ratio < 1 / least))
    large = large[days[large + 1] - days[large] <= _SPLIT_GAP_DAYS]
    misses = np.abs(np.abs(np.log(ratio[large, None])) - _SPLIT_FACTORS)
    return days[1 + large[(misses < _SPLIT_TOLERANCE).any(axis=1)]]


def flag_splits(splits: Ints, firms: pd.DataFrame, tally: Tally) -> None:
    doubt = "one-day jumps in market cap that look like unadjusted splits"
    tally.suspect(doubt, splits.size, name_days(splits, firms))


def name_days(keys: Ints, firms: pd.DataFrame) -> list[str]:
    """One of each firm's (firm, day) keys, its last, as an example."""
    firm, day = split_key(np.sort(keys))
    last = np.roll(run_starts(firm), -1)
    ids = firms["firm_id"].to_numpy()[firm[last]]
    return [f"{name} on {date}" for name, date in zip(ids, as_dates(day[last]), strict=True)]


def near_caps(tables: Tables) -> Floats:
    """The market cap near each statement's first day."""
    market, sheets = tables.market, tables.statements
    days, prices = key(market["firm"], market["day"]), market["market_cap"].to_numpy()
    if (unpriced := np.isnan(prices)).any():
        days, prices = days[~unpriced], prices[~unpriced]
    begins = key(sheets["firm"], sheets["effective"])
    before, after = latest(days, begins, NEAR_DAYS), np.searchsorted(days, begins)
    after = np.where(take(days, after, LAST_KEY) - begins <= NEAR_DAYS, after, -1)
    return take(prices, np.where(before >= 0, before, after))


def size_ratios(tables: Tables, caps: Floats) -> pd.DataFrame:
    """Each firm's median of `near_caps` over book assets, or else over the debt."""
    sheets = tables.statements
    ratio = (caps / sheets["total_assets"]).groupby(sheets["firm"]).median()
    debt = (sheets["fixed_debt"] + sheets["other_debt"]).where(sheets["total_assets"].isna())
    to_debt = (caps / debt[debt > 0].reindex(debt.index)).groupby(sheets["firm"]).median()
    return tables.firms[["firm_id", "economy"]].assign(ratio=ratio, to_debt=to_debt)


def find_unit_mismatch(ratios: pd.DataFrame, tally: Tally) -> tuple[str, float, str] | None:
    """Flag the odd firms. Gives an economy whose mismatch is plain, its ratio, and to what."""
    odd = ratios["firm_id"][
        (ratios["to_debt"] < _LOW_RATIO) | (ratios["to_debt"] > _IMPOSSIBLE_HIGH)
    ]
    tally.suspect("firms whose market cap and debt may be in different units", len(odd), odd)

    to_debt = ratios["to_debt"].dropna()
    if (
        len(to_debt) == len(ratios)
        and not to_debt.between(_IMPOSSIBLE_LOW, 1 / _IMPOSSIBLE_LOW).any()
    ):
        return str(ratios["economy"].iloc[0]), float(to_debt.median()), "the debt"

    ratios = ratios[ratios["ratio"].notna()]
    low, high = ratios["ratio"] < _LOW_RATIO, ratios["ratio"] > _HIGH_RATIO
    tally.suspect(
        "firms whose market cap against book assets may be off by a factor of a thousand",
        low | high,
        ratios["firm_id"][low | high],
    )
    is_impossible = (
        ratios["ratio"].min() > _IMPOSSIBLE_HIGH or ratios["ratio"].max() < _IMPOSSIBLE_LOW
    )
    for economy, firms in ratios.groupby("economy"):
        share = max(low[firms.index].mean(), high[firms.index].mean())
        # One or two firms with little equity may simply be failing, and must not stop a run.
        if (len(firms) >= _PLAIN_FIRMS and share >= _PLAIN_SHARE) or (
            len(firms) == len(ratios) and is_impossible
        ):
            return str(economy), float(firms["ratio"].median()), "total_assets"
    return None
