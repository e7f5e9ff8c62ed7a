"""Balance sheets: which are usable, which is in effect on a day, and its default point."""

import numpy as np
import pandas as pd

from grid_dtd.kernels.days import Floats, Ints
from grid_dtd.panel.cleaning.repeats import collapse_repeats
from grid_dtd.panel.dates import add_months
from grid_dtd.panel.keys import key
from grid_dtd.panel.ratios import ITEMS, yearly_items
from grid_dtd.panel.tally import Tally
from grid_dtd.settings import Settings

_NEGLIGIBLE = 1e-9  # of total liabilities: what subtraction leaves where the parts add up


def uses_total_assets(settings: Settings) -> bool:
    return settings.method == "cri"


def uses_total_liabilities(settings: Settings) -> bool:
    return settings.method in ("cri", "proxy") or settings.default_point in ("crosbie", "total")


def clean_statements(
    rows: pd.DataFrame, firm_ids: pd.Index, settings: Settings, tally: Tally
) -> pd.DataFrame:
    """Usable statements in rising order of precedence, each with the day it takes effect."""
    period, available = rows["period_end"].to_numpy(np.int64), rows["available_date"].to_numpy()
    released = available >= period
    lagged = add_months(period, settings.statement_lag_months)
    keys = ["firm", "period_end", "effective"]
    rows = rows.assign(effective=np.where(released, available, lagged).astype(np.int64))
    rows = rows.drop(
        columns=["available_date", "dating", "first_seen", "row_date"], errors="ignore"
    )
    if settings.covariates:  # of a year's and a quarter's flows, the year's come first
        rows = rows.sort_values(
            [*keys, *ITEMS], ascending=[True] * len(keys) + [False] * len(ITEMS)
        )
    elif np.any(np.diff(key(rows["firm"], period)) <= 0):  # a flat table's rows arrive in order
        rows = rows.sort_values(keys)
    rows = rows.reset_index(drop=True)
    tally.fill("statements: no release date, so the lag applies", np.isnan(available))
    tally.fill(
        "statements: released before the period's end, so the lag applies", available < period
    )
    if "precedence" in rows:
        precedence = rows.pop("precedence").fillna(0.0)
        superseded = precedence > precedence.groupby([rows[k] for k in keys]).transform("min")
        tally.drop("statements: another version of the same statement is preferred", superseded)
        rows = rows[~superseded]
    rows, disputed = collapse_repeats(rows, keys, "statements", tally, firm_ids, ITEMS)
    rows = rows[~disputed]

    current = rows["current_liabilities"].fillna(rows["short_term_debt"]).fillna(0.0)
    long_term = rows["long_term_debt"].fillna(0.0)
    total = rows["total_liabilities"].fillna(current + long_term + rows["other_liabilities"])
    short_term = rows["short_term_debt"].fillna(0.0)
    uses_short_term = settings.default_point in ("vassalou", "duffie")
    parts = [current, long_term, short_term] if uses_short_term else [current, long_term]

    has_assets = _is_amount(rows["total_assets"]) & (rows["total_assets"] > 0)
    usable = np.ones(len(rows), bool)
    for fault, sound in {
        "total assets are missing, zero or negative": has_assets | (rows.get("unsized", 0) == 1),
        "total liabilities are missing or negative": _is_amount(total),
        "a part of the liabilities is negative": np.all([_is_amount(p) for p in parts], axis=0),
    }.items():
        faulty = usable & ~np.asarray(sound)
        tally.drop(f"statements: {fault}", faulty, firm_ids[rows["firm"][faulty].unique()])
        usable &= ~faulty

    other = total - current - long_term
    no_current, no_short_term = rows["current_liabilities"].isna(), rows["short_term_debt"].isna()
    for what, filled in {
        "no current liabilities, so short-term debt is used": no_current & ~no_short_term,
        "no current liabilities, taken as 0": no_current & no_short_term,
        "no long-term debt, taken as 0": rows["long_term_debt"].isna(),
        "no short-term debt, taken as 0": no_short_term & uses_short_term,
        "the parts exceed total liabilities, so other liabilities are 0": other
        < -_NEGLIGIBLE * total,
    }.items():
        tally.fill(f"statements: {what}", filled & usable)

    fixed = _fixed_debt(settings, *(p.to_numpy() for p in (current, short_term, long_term, total)))
    other = other.where(other >= _NEGLIGIBLE * total, 0.0)
    cleaned = rows.filter(["firm", "period_end", "effective", "total_assets", "shares"])
    cleaned = cleaned.assign(total_liabilities=total, fixed_debt=fixed, other_debt=other)
    if settings.covariates:
        cleaned = cleaned.join(yearly_items(rows[usable], tally))
    return cleaned[usable].reset_index(drop=True)


def _is_amount(values: "pd.Series[float]") -> "pd.Series[bool]":
    return values.between(0, np.inf, inclusive="left")


def _fixed_debt(
    settings: Settings, current: Floats, short_term: Floats, long_term: Floats, total: Floats
) -> Floats:
    """The default point, less CRI's share δ of the other liabilities."""
    points = {
        "kmv": current + long_term / 2,
        "vassalou": short_term + long_term / 2,
        "duffie": np.maximum(short_term, current) + long_term / 2,
        "crosbie": current + (total - current) / 2,
        "total": total,
    }
    return points["total" if settings.method == "proxy" else settings.default_point]


def in_effect(statements: pd.DataFrame, day_keys: Ints, life_days: int) -> Ints:
    """For each sorted (firm, day) key, the row of the statement in effect, or −1.

    This is no plain as-of join: a restated old period must not displace a newer period, but it
    does take over once that one has lapsed.
    """
    begins = key(statements["firm"], statements["effective"])
    first = np.searchsorted(day_keys, begins)
    stop = np.searchsorted(day_keys, begins + life_days, side="right")
    # A successor that begins later also lapses later. Stopping there keeps the spans short.
    stop[:-1] = np.where(begins[1:] >= begins[:-1], np.minimum(stop[:-1], first[1:]), stop[:-1])
    # Between two edges, every day has the same statement.
    edges, at = np.unique(np.concatenate([first, stop, [0, day_keys.size]]), return_inverse=True)
    first, lengths = at[: first.size], at[first.size : -2] - at[: first.size]
    covered = np.arange(lengths.sum()) + np.repeat(first - (np.cumsum(lengths) - lengths), lengths)
    winner = np.full(edges.size - 1, -1)
    np.maximum.at(winner, covered, np.repeat(np.arange(lengths.size), lengths))
    return np.repeat(winner, np.diff(edges))
