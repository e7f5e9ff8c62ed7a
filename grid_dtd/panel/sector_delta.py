"""The mean of stage one's δ in each pool of firms and month, and how well it is known.

Votes and their squares are summed as integers, exactly, so neither order nor partitioning can
change a bit.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from grid_dtd.kernels.days import Floats, Ints
from grid_dtd.panel.keys import key, latest, run_starts, split_key
from grid_dtd.settings import Settings
from grid_dtd.text import TEXT

SECTOR = ["economy", "financial"]
CELL = [*SECTOR, "group"]  # the firms that share a δ
KEYS = [*CELL, "month"]
NO_GROUP = ""
VALUES = ["delta", "delta_source", "delta_se", "voters"]  # `voters` are those that δ rests on

FEW_VOTERS = 10
USUAL_SPREAD = 0.35  # of firms' votes; fewer than FEW_VOTERS cannot show that theirs is less

_LIMB = 2**36  # two limbs hold δ to 2**−72, and an int64 holds the sum of 10**8 of either
_HALF = 2**18  # the high limb is squared by halves, whose products fit in a limb
_SUMS = ["n_firms", "high", "low", "upper_squared", "cross", "lower_squared"]


def count_votes(firms: pd.DataFrame, firm: Ints, month: Ints, delta: Floats) -> pd.DataFrame:
    """Partial sums for some firms' months. A NaN is a month without a vote."""
    voted = ~np.isnan(delta)
    fraction, high = np.modf(np.where(voted, delta, 0.0) * _LIMB)
    upper = np.floor(high / _HALF)
    lower = high - upper * _HALF
    parts = [voted, high, np.rint(fraction * _LIMB), upper**2, upper * lower, lower**2]
    numbers: dict[tuple[object, ...], int] = {}
    cell = np.array([numbers.setdefault(own, len(numbers)) for own in _cells(firms)], np.int64)
    pool, pools = pd.factorize(key(cell[firm], month))
    sums = np.zeros((len(parts), pools.size), np.int64)
    for total, part in zip(sums, parts, strict=True):
        np.add.at(total, pool, part.astype(np.int64))
    cells, months = split_key(pools)
    named = firms[CELL].take(np.unique(cell, return_index=True)[1][cells]).reset_index(drop=True)
    return named.join(pd.DataFrame({"month": months, **dict(zip(_SUMS, sums, strict=True))}))


def add_up(partials: Iterable[pd.DataFrame]) -> pd.DataFrame:
    sums = None
    for partial in partials:
        sums = pd.concat([sums, partial]).groupby(KEYS, as_index=False).sum()
    assert sums is not None
    return sums


def cell_months(sums: pd.DataFrame) -> pd.DataFrame:
    """Each sector as a whole, and each group within it, in every month up to its last.

    They begin a month before their first, since a daily row takes the previous month's δ.
    """
    cells = (
        pd.concat([sums.assign(group=NO_GROUP), sums]).groupby(CELL)["month"].agg(["min", "max"])
    )
    months = [np.arange(first - 1, last + 1) for first, last in cells.to_numpy()]
    repeated = cells.index.repeat(list(map(len, months))).to_frame(index=False)
    return repeated.assign(month=np.concatenate(months))


def sector_means(sums: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """VALUES, and `n_firms` that voted in the month, for each cell and month."""
    cells = cell_months(sums)
    by_sector = _pooled(sums, [*SECTOR, "month"]).assign(delta_source="sector")
    sectors = cells[cells["group"] == NO_GROUP].drop(columns="group").merge(by_sector, how="left")
    sectors["n_firms"] = sectors["voters"].fillna(0).astype(np.int64)
    carried = ["delta", "delta_se", "voters"]
    sectors[carried] = sectors.groupby(SECTOR)[carried].ffill()
    is_carried = sectors["delta"].notna() & (sectors["n_firms"] == 0)
    sectors["delta_source"] = sectors["delta_source"].mask(is_carried, "carried")
    means = cells.merge(sectors.fillna(unvoted(settings)), on=[*SECTOR, "month"])

    if (sums["group"] != NO_GROUP).any():
        groups = _pooled(sums[sums["group"] != NO_GROUP], ["group", "month"])
        groups = groups[groups["voters"] >= settings.min_voters]
        own = means[["group", "month"]].merge(groups, how="left")
        own = own.assign(delta_source="group", n_firms=own["voters"])[own["delta"].notna()]
        means.loc[own.index, [*VALUES, "n_firms"]] = own[[*VALUES, "n_firms"]]
    return means.astype({"delta_source": TEXT, "n_firms": np.int64})


def _pooled(sums: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The pools that have a vote."""
    pools = sums.groupby(keys)[_SUMS].sum().query("n_firms > 0")
    moments = np.reshape([_moments(*row) for row in pools.to_numpy().tolist()], (-1, 2))
    pools = pools.assign(delta=moments[:, 0], delta_se=moments[:, 1], voters=pools["n_firms"] * 1.0)
    return pools.drop(columns=_SUMS).reset_index()


def _moments(
    n: int, high: int, low: int, upper: int, cross: int, lower: int
) -> tuple[float, float]:
    """The mean and its standard error. Python's integers have no limit."""
    squares = upper * _HALF**2 + 2 * cross * _HALF + lower
    spread = math.sqrt((n * squares - high**2) / (n * max(n - 1, 1) * _LIMB**2))
    spread = max(spread, USUAL_SPREAD) if n < FEW_VOTERS else spread
    return (high * _LIMB + low) / (n * _LIMB**2), spread / math.sqrt(n)


def unvoted(settings: Settings) -> dict[str, object]:
    """VALUES for a cell in which no firm has voted yet."""
    if settings.delta is not None:
        return dict(zip(VALUES, (settings.delta, "fixed", 0.0, math.inf), strict=True))
    return dict(zip(VALUES, (settings.default_delta, "default", USUAL_SPREAD, 0.0), strict=True))


def look_up(
    means: pd.DataFrame | None, firms: pd.DataFrame, firm: Ints, month: Ints, settings: Settings
) -> pd.DataFrame:
    """VALUES for each firm and month. Without `means`, the method has no δ."""
    if means is None:
        return pd.DataFrame(np.nan, range(firm.size), VALUES).astype({"delta_source": TEXT})
    firsts = np.flatnonzero(run_starts(*(means[name].factorize()[0] for name in CELL)))
    cells = {cell: number for number, cell in enumerate(_cells(means.take(firsts)))}
    cell = np.repeat(np.arange(firsts.size), np.diff(firsts, append=len(means)))
    of_firm = np.array([cells.get(own, -1) for own in _cells(firms)], np.int64)
    found = latest(key(cell, means["month"]), key(of_firm[firm], month), max_age=0)
    known = pd.concat([means[VALUES], pd.DataFrame([unvoted(settings)])], ignore_index=True)
    return known.astype({"delta_source": TEXT}).take(found).reset_index(drop=True)


def _cells(table: pd.DataFrame) -> Iterator[tuple[object, ...]]:
    return zip(*(table[name].tolist() for name in CELL), strict=True)
