"""Market caps from prices, and share counts that come from another table."""

import numpy as np
import pandas as pd

from grid_dtd.panel.cleaning.repeats import collapse_repeats
from grid_dtd.panel.cleaning.statements import in_effect
from grid_dtd.panel.dates import FIRST_DAY, LAST_DAY
from grid_dtd.panel.keys import key, latest, take
from grid_dtd.panel.tally import Tally
from grid_dtd.settings import Settings


def borrows_counts(
    market: pd.DataFrame, counts: pd.DataFrame, statements: pd.DataFrame, settings: Settings
) -> bool:
    has_counts = len(counts) > 0 or "shares" in statements
    return "price" in market or (settings.skip_jumps is not None and has_counts)


def with_market_caps(
    market: pd.DataFrame,
    counts: pd.DataFrame,
    statements: pd.DataFrame,
    firm_ids: pd.Index,
    settings: Settings,
    tally: Tally,
) -> pd.DataFrame:
    """The last of `counts` on or before the day, or else that of the statement in effect.

    The counts stay, as the column `shares`, only if jumps in them are to be skipped.
    """
    if not borrows_counts(market, counts, statements, settings):
        return market
    days, position = np.unique(key(market["firm"], market["day"]), return_inverse=True)
    counts = _clean_counts(counts, firm_ids, tally)
    found = latest(key(counts["firm"], counts["date"]), days, max_age=LAST_DAY - FIRST_DAY)
    shares = take(counts["shares"], found)
    if "shares" in statements:
        sheet = in_effect(statements, days, settings.statement_life_days)
        shares = np.where(found < 0, take(statements["shares"], sheet), shares)
    shares = shares[position].clip(0)

    if settings.skip_jumps is not None:
        own = market["shares"] if "shares" in market else pd.Series(np.nan, market.index)
        market = market.assign(shares=own.where(own.notna(), shares))
    if "price" not in market:
        return market

    uncounted = market["price"].notna() & np.isnan(shares)
    examples = firm_ids[market["firm"][uncounted].unique()]
    tally.drop("market: no share count in effect", uncounted, examples)
    caps = market["market_cap"].fillna(market["price"] * shares)
    return market.drop(columns="price").assign(market_cap=caps, explained=uncounted)


def _clean_counts(counts: pd.DataFrame, firm_ids: pd.Index, tally: Tally) -> pd.DataFrame:
    given = np.isfinite(counts["shares"]) & (counts["shares"] > 0)
    tally.drop("shares: the count is missing, zero or negative", ~given)
    keys = ["firm", "date"]
    counts, disputed = collapse_repeats(
        counts[given].sort_values(keys), keys, "shares", tally, firm_ids
    )
    return counts[~disputed]
