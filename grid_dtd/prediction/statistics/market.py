"""Covariates from monthly market caps, which omit dividends and include share issues."""

import numpy as np
import pandas as pd

from grid_dtd.kernels.days import Floats, Ints
from grid_dtd.panel.keys import key, latest, take

NAMES = ("size", "excess_return", "idiosyncratic")
_MONTHS = 12


def market_covariate(name: str, keys: Ints, economy: Ints, month: Ints, caps: Floats) -> Floats:
    """`keys` are the rows' firms and months, in order. A cap may be NaN."""
    cell, cells = pd.factorize(key(economy, month), sort=True)
    if name == "size":
        return np.log(caps / pd.Series(caps).groupby(cell).transform("median").to_numpy())
    last_caps = _earlier(keys, caps, 1)
    own = caps / last_caps - 1
    has_both = np.isfinite(own)
    now, before = (np.bincount(cell, np.where(has_both, c, 0.0)) for c in (caps, last_caps))
    with np.errstate(invalid="ignore"):
        market = now / before - 1
    year = np.array([_earlier(cells, market, back) for back in range(_MONTHS)])
    if name == "excess_return":
        return caps / _earlier(keys, caps, _MONTHS) - np.prod(1 + year, axis=0)[cell]
    return _residual_deviation(keys, own, year - year.mean(axis=0), cell)


def _earlier(keys: Ints, values: Floats, months: int) -> Floats:
    return take(values, latest(keys, keys - months, max_age=0))


def _residual_deviation(keys: Ints, own: Floats, market: Floats, cell: Ints) -> Floats:
    """`market` has a row for each month back, less the year's mean, and a column for each cell."""
    total, squares, products = np.zeros((3, own.size))
    for back, of_cells in enumerate(market):
        returns = _earlier(keys, own, back)
        total += returns
        squares += returns**2
        products += returns * of_cells[cell]
    with np.errstate(invalid="ignore", divide="ignore"):
        explained = total**2 / _MONTHS + products**2 / (market**2).sum(axis=0)[cell]
    return np.sqrt((squares - explained).clip(0) / (_MONTHS - 1))
