"""The mean of stage one's δ in each economy, sector and month.

Votes are summed as integers, exactly, so neither order nor partitioning can change a bit.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from grid_dtd.kernels.window import Floats, Ints
from grid_dtd.settings import Settings

GROUP = ["economy", "financial"]
KEYS = [*GROUP, "month"]

_LIMB = 2**36  # two limbs hold δ to 2**−72, and an int64 holds the sum of 10**8 of either


def count_votes(firms: pd.DataFrame, firm: Ints, month: Ints, delta: Floats) -> pd.DataFrame:
    """Partial sums for some firms' months. A NaN is a month without a vote."""
    voted = ~np.isnan(delta)
    fraction, high = np.modf(np.where(voted, delta, 0.0) * _LIMB)
    parts = {"n_firms": voted, "high": high, "low": np.rint(fraction * _LIMB)}
    votes = pd.DataFrame(parts).astype(np.int64).assign(month=month)
    votes[GROUP] = firms[GROUP].take(firm).reset_index(drop=True)
    return votes.groupby(KEYS, as_index=False).sum()


def sector_means(partials: Iterable[pd.DataFrame], settings: Settings) -> pd.DataFrame:
    """delta, delta_source and n_firms for each group, in every month from its first to its last."""
    sums = pd.DataFrame()
    for partial in partials:
        sums = pd.concat([sums, partial]).groupby(KEYS, as_index=False).sum()
    groups = [_group_means(votes, settings) for _, votes in sums.groupby(GROUP)]
    return pd.concat(groups, ignore_index=True)


def _group_means(votes: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    sums = votes.set_index("month")[["n_firms", "high", "low"]]
    sums = sums.reindex(range(sums.index.min(), sums.index.max() + 1), fill_value=0)
    means = pd.Series(
        [
            (high * _LIMB + low) / (n * _LIMB**2) if n else np.nan
            for n, high, low in sums.values.tolist()
        ]
    )
    delta, source = unvoted_delta(settings)
    return pd.DataFrame(
        {
            **votes[GROUP].iloc[0].to_dict(),
            "month": sums.index,
            "delta": means.ffill().fillna(delta),
            "delta_source": np.select(
                [means.notna(), means.ffill().notna()], ["sector", "carried"], source
            ),
            "n_firms": sums["n_firms"].to_numpy(),
        }
    )


def unvoted_delta(settings: Settings) -> tuple[float, str]:
    """δ, and its source, for a group in which no firm has voted yet."""
    if settings.delta is not None:
        return settings.delta, "fixed"
    return settings.default_delta, "default"


def look_up(
    means: pd.DataFrame, firms: pd.DataFrame, firm: Ints, month: Ints, settings: Settings
) -> pd.DataFrame:
    """delta and delta_source for each firm and month."""
    wanted = firms[GROUP].take(firm).assign(month=month)
    found = wanted.merge(means, on=KEYS, how="left")[["delta", "delta_source"]]
    return found.fillna(dict(zip(found, unvoted_delta(settings), strict=True)))
