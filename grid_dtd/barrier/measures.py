"""What is reported of a last day. Its DTD is the distance to the barrier."""

from typing import Any

import numpy as np

from grid_dtd.barrier.passage import Passage
from grid_dtd.barrier.prices import Terms, implied_assets
from grid_dtd.kernels.days import Floats


@np.errstate(all="ignore")  # with no debt, or no fit, they are NaN
def default_measures(
    x: Floats, sigma: Floats, mu: Floats, q: Floats, write_down: float, maturity: Any
) -> dict[str, Floats]:
    """x is ln(V/K)."""
    passage = Passage(x, mu - sigma**2 / 2, sigma, maturity)
    return {
        "dtd": x / (sigma * np.sqrt(maturity)),
        "dtd_drift": passage.distance(),
        "pd": np.minimum(passage.chance()[0], 1.0),
        "credit_spread": -np.log1p(-write_down * q.clip(0, 1)) / maturity,
    }


def distance(
    write_down: float, equity: Floats, debt: Floats, rate: Floats, sigma: Floats
) -> Floats:
    """At a given σ, a maturity of a year and the default barrier."""
    terms = Terms(debt, rate, np.ones(debt.size), write_down)
    assets = implied_assets(equity, terms, sigma[None], np.zeros((1, 1))).assets[0, :, 0]
    return np.log(assets / terms.barrier) / sigma
