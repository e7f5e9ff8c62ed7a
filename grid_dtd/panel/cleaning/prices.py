"""Market rows: one for each firm and date, and which of them hold a fresh price."""

import numpy as np
import pandas as pd

from grid_dtd.kernels.days import Floats, Ints
from grid_dtd.panel.cleaning.repeats import collapse_repeats
from grid_dtd.panel.dates import Bools, span_of
from grid_dtd.panel.keys import key, run_origin, run_starts, stable_order
from grid_dtd.panel.tally import Tally
from grid_dtd.text import TEXT

_TWIN_TOLERANCE = 0.01
CLASS_MEMORY_DAYS = 31  # a share class unpriced for longer has stopped trading


def is_price(caps: Floats) -> Bools:
    return np.isfinite(caps) & (caps > 0)


def clean_market(rows: pd.DataFrame, firm_ids: pd.Index, tally: Tally) -> pd.DataFrame:
    """Sorted firm, day and market_cap, from rows in any order that may name a share class."""
    has_classes = "security" in rows and bool(rows["security"].any())
    if has_classes:
        keys = ["firm", "security", "day"]
        order = np.lexsort([rows[name].to_numpy() for name in reversed(keys)])
    else:
        keys, rows = ["firm", "day"], rows.drop(columns="security", errors="ignore")
        order = _by_firm_and_day(rows["firm"].to_numpy(), rows["day"].to_numpy())
    rows = pd.DataFrame({name: rows[name].to_numpy().take(order) for name in rows}, copy=False)
    rows, disputed = collapse_repeats(rows, keys, "market", tally, firm_ids)
    caps = rows["market_cap"].to_numpy()
    priced = is_price(caps) & ~disputed
    counted = disputed | rows.pop("explained").to_numpy() if "explained" in rows else disputed
    tally.drop("market: market cap is missing, zero or negative", ~priced & ~counted)
    # A row without a price stays, as a NaN: it still gives its month a row in the result.
    rows = rows.assign(market_cap=np.where(priced, caps, np.nan)).reset_index(drop=True)
    return _sum_classes(rows, firm_ids, tally) if has_classes else rows


def _by_firm_and_day(firm: Ints, day: Ints) -> Ints:
    """Two radix sorts take half the time of one that compares."""
    order = stable_order(day - span_of(day)[0])
    return order.take(stable_order(firm.take(order)))


def _sum_classes(rows: pd.DataFrame, firm_ids: pd.Index, tally: Tally) -> pd.DataFrame:
    """A day on which one trading class lacks a price has none: a part would look like a crash."""
    firm, day, caps = (rows[name].to_numpy() for name in ("firm", "day", "market_cap"))
    priced = ~np.isnan(caps)
    new_class = run_starts(firm, rows["security"].to_numpy())
    last = run_origin(priced | new_class)
    lapsed = ~priced & ~(priced[last] & (day - day[last] <= CLASS_MEMORY_DAYS))

    order = np.argsort(key(firm, day), kind="stable")
    firsts = np.flatnonzero(run_starts(firm[order], day[order]))
    totals = np.add.reduceat(np.where(lapsed, 0.0, caps)[order], firsts)
    counts = np.add.reduceat(priced[order].astype(np.int64), firsts)
    tally.drop("market: another share class of the firm has no price", counts[np.isnan(totals)])
    totals[totals == 0] = np.nan

    # An absent row may be a class that has ended, which only later data shows: so just flag it.
    date_number = np.searchsorted(key(firm, day)[order[firsts]], key(firm, day))
    absent = (np.diff(date_number) - 1)[~new_class[1:]]
    tally.suspect("days on which a firm's market cap lacks the row of a share class", absent)
    _doubt_twins(firm[order], day[order], caps[order], firm_ids, tally)
    picked = order[firsts]
    summed = pd.DataFrame({"firm": firm[picked], "day": day[picked], "market_cap": totals})
    if "shares" in rows:
        counts = np.where(priced, rows["shares"], 0.0)
        summed["shares"] = np.add.reduceat(counts[order], firsts)
    return summed


def _doubt_twins(firm: Ints, day: Ints, caps: Floats, firm_ids: pd.Index, tally: Tally) -> None:
    """The same shares, listed on two exchanges, would be summed to twice the firm."""
    pairs = np.flatnonzero(~run_starts(firm, day))
    alike = pd.Series(np.abs(caps[pairs] / caps[pairs - 1] - 1) < _TWIN_TOLERANCE)
    shares = alike.groupby(firm[pairs]).mean()
    firms = firm_ids[shares.index[shares > 0.5]]
    doubt = "firms with two share classes of equal value, which may be one class listed twice"
    tally.suspect(doubt, len(firms), firms)


def list_securities(
    rows: pd.DataFrame, firms: int, earlier: "pd.Series[str] | None"
) -> "pd.Series[str]":
    """Each firm's share classes, as numbers with spaces between, by which its events find it.

    A number below zero only tells a firm's own classes apart, and is not listed.
    """
    found: dict[int, set[int]] = {}
    if earlier is not None:
        found = {at: set(map(int, text.split())) for at, text in enumerate(earlier.fillna(""))}
    if "security" in rows:
        for firm, number in rows[["firm", "security"]].drop_duplicates().to_numpy().tolist():
            found.setdefault(firm, set()).update([number] * (number > 0))
    texts = (" ".join(map(str, sorted(found.get(firm, ())))) or None for firm in range(firms))
    return pd.Series(list(texts), dtype=TEXT)


def stale_prices(firm: Ints, caps: Floats, priced: Ints, max_repeats: int) -> Ints:
    """Of the `priced` rows, those past the first `max_repeats` of an unchanged run."""
    prices = caps[priced]
    repeats = 1 + np.flatnonzero(prices[1:] == prices[:-1])
    repeats = repeats[firm[priced[repeats]] == firm[priced[repeats - 1]]]
    count = np.arange(repeats.size)
    earlier = 1 + count - run_origin(run_starts(repeats - count))
    return priced[repeats[(earlier >= max_repeats) & (max_repeats > 0)]]
