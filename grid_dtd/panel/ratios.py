"""Accounting ratios, for a model of default. Their items never bear on a DTD."""

import numpy as np
import pandas as pd

from grid_dtd.kernels.days import Floats
from grid_dtd.panel.dates import Bools
from grid_dtd.panel.tally import Tally

FLOWS = ("net_income", "ebit")
MONEY_ITEMS = (*FLOWS, "current_assets", "cash", "retained_earnings")
ITEMS = ("period_months", *MONEY_ITEMS)
RATIOS = ("ni_ta", "liquidity", "wc_ta", "re_ta", "ebit_ta", "me_tl")

_OF_INCOME = ["period_months", *FLOWS]


def with_income(sheets: pd.DataFrame, income: pd.DataFrame, tally: Tally) -> pd.DataFrame:
    """A balance sheet with no flows takes its period's, as last released by its own release."""
    sheets = sheets.reindex(columns=sheets.columns.union(ITEMS, sort=False)).reset_index(drop=True)
    if income.empty:
        return sheets
    keys = ["firm", "period_end"]
    bare = sheets.loc[sheets[list(FLOWS)].isna().all(axis=1), [*keys, "available_date"]]
    pairs = bare.reset_index().merge(income.rename(columns={"available_date": "released"}), on=keys)
    is_late = pairs["released"] > pairs["available_date"]
    pairs = pairs[~is_late].sort_values(["released", *_OF_INCOME], na_position="first")
    found = pairs.drop_duplicates("index", keep="last").set_index("index")[_OF_INCOME]
    doubt = "balance sheets with no income statement of their period by their release"
    tally.suspect(doubt, len(bare) - len(found))
    sheets.loc[found.index, _OF_INCOME] = found
    return sheets


def yearly_items(sheets: pd.DataFrame, tally: Tally) -> pd.DataFrame:
    """What the ratios need of each statement, with its flows brought to a year."""
    months = sheets["period_months"].where(sheets["period_months"] > 0)
    doubt = (
        "statements whose flows have no period_months, and so give no ni_ta or ebit_ta; "
        "set statements.constants.period_months"
    )
    tally.suspect(doubt, months.isna() & sheets[list(FLOWS)].notna().any(axis=1))
    items = sheets[[*MONEY_ITEMS, "current_liabilities"]]
    return items.assign(**{flow: items[flow] * (12 / months) for flow in FLOWS})


def ratios(sheets: pd.DataFrame, is_financial: Bools, market_cap: Floats) -> dict[str, Floats]:
    """From cleaned statements, one for each market cap. What is undefined is NaN."""
    item = {str(name): column.to_numpy() for name, column in sheets.items()}
    assets, current = item["total_assets"], item["current_liabilities"]
    with np.errstate(all="ignore"):
        cover = np.where(is_financial, item["cash"] / assets, item["current_assets"] / current)
        found = {
            "ni_ta": item["net_income"] / assets,
            "liquidity": np.log(cover),
            "wc_ta": (item["current_assets"] - current) / assets,
            "re_ta": -np.log1p(-item["retained_earnings"] / assets),
            "ebit_ta": -np.log1p(-item["ebit"] / assets),
            "me_tl": 1 + np.log(market_cap / item["total_liabilities"]),
        }
    return {name: np.where(np.isfinite(values), values, np.nan) for name, values in found.items()}
