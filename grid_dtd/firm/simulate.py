"""One firm that follows Merton's model exactly."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from grid_dtd.errors import InputError
from grid_dtd.firm.arguments import number, numbers
from grid_dtd.firm.history import make_history
from grid_dtd.firm.merton import equity_value


def simulate_firm(
    assets: float,
    debt: ArrayLike,
    rate: ArrayLike,
    *,
    mu: float,
    sigma: float,
    time: ArrayLike | None = None,
    maturity: ArrayLike = 1.0,
    seed: int | np.random.Generator | None = None,
) -> pd.DataFrame:
    """A path from the asset value `assets`: time, assets, equity, debt, rate and maturity.

    `time` is in years, and by default is 250 days in steps of 1/250. Debt, rate and maturity are
    scalars, or have one value for each time.
    """
    start, drift = number("assets", assets, "above zero"), number("mu", mu, "finite")
    sigma = number("sigma", sigma, "above zero")
    size = 250 if time is None else numbers("time", time, "finite").size
    try:
        days = make_history(np.ones(size), debt, rate, time, maturity)
    except InputError as error:
        raise InputError(str(error).replace("`equity`", "`time`")) from None
    try:
        noise = np.random.default_rng(seed).normal(size=size - 1)
    except (TypeError, ValueError):
        raise InputError("`seed` must be a whole number of zero or more, or a Generator.") from None
    steps = days.steps[1:]
    growth = np.cumsum((drift - sigma**2 / 2) * steps + sigma * np.sqrt(steps) * noise)
    path = start * np.exp(np.concatenate([[0.0], growth]))
    equity = equity_value(path, days.debt, days.rate, sigma, days.maturity)
    columns = {"debt": days.debt, "rate": days.rate, "maturity": days.maturity}
    return pd.DataFrame({"time": days.time, "assets": path, "equity": equity, **columns})
