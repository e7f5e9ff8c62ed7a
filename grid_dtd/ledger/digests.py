"""Digests of cleaned rows. They add up, so the digest of a month is the sum of its days'."""

import zlib
from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from grid_dtd.kernels.days import Ints
from grid_dtd.panel.dates import month_of
from grid_dtd.panel.keys import run_starts

Digests = NDArray[np.uint64]

_ODD = np.uint64(0x9E3779B97F4A7C15)


def salted(digests: Digests, salt: Ints) -> Digests:
    return digests + salt.astype(np.uint64) * _ODD


def _digests(salt: Ints, columns: Iterable[tuple[str, np.ndarray]]) -> Digests:
    """A column that is absent and one that is all NaN give the same, as one run has either."""
    total = np.zeros(salt.size, np.uint64)
    for name, values in columns:
        bits = salted(values.astype(np.float64).view(np.uint64), salt) + zlib.crc32(name.encode())
        np.add(total, pd.util.hash_array(bits), out=total, where=~np.isnan(values))
    return total


def of_statements(statements: pd.DataFrame) -> Digests:
    figures = ((str(name), column.to_numpy()) for name, column in statements.items())
    return _digests(statements["effective"].to_numpy(), (f for f in figures if f[0] != "firm"))


def by_month(market: pd.DataFrame) -> pd.DataFrame:
    """firm, month and digest, from market rows that are sorted."""
    firm, day, caps = (market[name].to_numpy() for name in ("firm", "day", "market_cap"))
    columns = [("market_cap", np.fmax(caps, 0.0))]  # a row without a price still counts
    if "shares" in market:
        columns.append(("shares", market["shares"].to_numpy() + 0 * caps))
    month = month_of(day)
    firsts = np.flatnonzero(run_starts(firm, month))
    digests = np.add.reduceat(_digests(day, columns), firsts)
    return pd.DataFrame({"firm": firm[firsts], "month": month[firsts], "digest": digests})
