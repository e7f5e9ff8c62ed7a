"""Why DTD moved: each input's share of the change from one row to the next.

DTD is not linear, so an input's effect depends on which others have already moved. Its share is
that effect averaged over every order of moving them, the Shapley value, and the shares add up.
"""

import math
from itertools import product

import numpy as np
import pandas as pd

from grid_dtd.estimators.methods import Distance
from grid_dtd.kernels.days import Floats

CAUSES = ("market_cap", "balance_sheet", "rate", "delta", "sigma")


def attribute_changes(rows: pd.DataFrame, distance: Distance) -> pd.DataFrame:
    """Each row that has a DTD, against its firm's last that had one. The rows are sorted."""
    rows = rows[rows["dtd"].notna()].fillna({"delta": 0.0})
    follows = (rows["firm_id"] == rows["firm_id"].shift()).to_numpy(bool, na_value=False)
    ends = rows.iloc[np.flatnonzero(follows) - 1], rows[follows]

    count = len(CAUSES)
    corners = product((0, 1), repeat=count)
    dtd = {moved: _dtd(distance, *(ends[m] for m in moved)) for moved in corners}
    dtd[(0,) * count], dtd[(1,) * count] = (end["dtd"].to_numpy() for end in ends)
    shares = {
        cause: sum(
            (dtd[(*moved[:i], 1, *moved[i + 1 :])] - value)
            / (count * math.comb(count - 1, sum(moved)))
            for moved, value in dtd.items()
            if not moved[i]
        )
        for i, cause in enumerate(CAUSES)
    }
    before, after = ends
    changes = after[["firm_id", "date", "dtd"]].assign(
        previous_date=before["date"].to_numpy(), change=after["dtd"] - before["dtd"].to_numpy()
    )
    return changes.assign(**shares).reset_index(drop=True)


def _dtd(distance: Distance, *sources: pd.DataFrame) -> Floats:
    """DTD with each of the causes taken from its own rows."""
    equity, sheet, rate, delta, sigma = sources
    shift = (delta["delta"].to_numpy() - sheet["delta"].to_numpy()) * sheet["other_liabilities"]
    debt = sheet["default_point"] + shift
    # One month's δ of zero on another's books can leave no debt, and so no DTD. δ then waits.
    debt = debt.where(debt > 1e-9 * sheet["default_point"], sheet["default_point"]).to_numpy()
    inputs = equity["market_cap"], rate["rate"], sigma["sigma"]
    market_cap, r, volatility = (column.to_numpy() for column in inputs)
    return distance(market_cap, debt, r, volatility)
