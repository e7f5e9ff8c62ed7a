"""DTD after a shock to a row's inputs. V is solved for again, and nothing is fitted."""

import math
import numbers

import pandas as pd

from grid_dtd.errors import InputError
from grid_dtd.estimators.methods import Distance

COLUMNS = ["firm_id", "date", "economy", "sector", "dtd"]
INPUTS = ["market_cap", "default_point", "rate", "sigma"]

_LARGEST_RATE_SHOCK = 0.5


def check_shocks(rate: float, **factors: float) -> None:
    for name, factor in factors.items():
        if not (isinstance(factor, numbers.Real) and 0 < float(factor) < math.inf):
            raise InputError(
                f"`{name}` is {factor!r}, but must be a factor above zero: 0.7 for a fall of 30%."
            )
    if not (isinstance(rate, numbers.Real) and abs(float(rate)) <= _LARGEST_RATE_SHOCK):
        raise InputError(f"`rate` is {rate!r}, but must be a decimal to add: 0.02 for two points.")


def shocked(
    rows: pd.DataFrame,
    distance: Distance,
    market_cap: float,
    liabilities: float,
    sigma: float,
    rate: float,
) -> pd.DataFrame:
    rows = rows[rows["dtd"].notna()]
    equity, debt, r, volatility = (rows[name].to_numpy() for name in INPUTS)
    # As a difference of two solutions, no shock is exactly no change.
    change = distance(
        equity * market_cap, debt * liabilities, r + rate, volatility * sigma
    ) - distance(equity, debt, r, volatility)
    before = rows[COLUMNS].rename(columns={"dtd": "dtd_before"})
    return before.assign(dtd_after=rows["dtd"] + change, change=change)
