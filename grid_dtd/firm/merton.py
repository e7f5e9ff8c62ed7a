"""Equity as a call on the firm's assets, in both directions."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from grid_dtd.estimators.pricing import assets_from_equity, equity_from_assets
from grid_dtd.firm.arguments import broadcast, numbers
from grid_dtd.kernels.days import Floats


def equity_value(
    assets: ArrayLike, debt: ArrayLike, rate: ArrayLike, sigma: ArrayLike, maturity: ArrayLike = 1.0
) -> Any:
    """The market value of equity in Merton's model.

    The arguments broadcast, and NaN gives NaN. `rate` is continuous and `maturity` is in years.
    Returns a float if all are scalars, else an array.
    """
    return _apply(equity_from_assets, "assets", assets, debt, rate, sigma, maturity)


def implied_assets(
    equity: ArrayLike, debt: ArrayLike, rate: ArrayLike, sigma: ArrayLike, maturity: ArrayLike = 1.0
) -> Any:
    """The asset value at which equity is worth `equity`: the inverse of `equity_value`."""
    return _apply(assets_from_equity, "equity", equity, debt, rate, sigma, maturity)


def _apply(
    formula: Callable[[Floats, Floats, Floats], Floats],
    name: str,
    value: ArrayLike,
    debt: ArrayLike,
    rate: ArrayLike,
    sigma: ArrayLike,
    maturity: ArrayLike,
) -> Floats | float:
    v, d, r, s, t = broadcast(
        **{name: numbers(name, value, "above zero", allow_nan=True)},
        debt=numbers("debt", debt, "zero or more", allow_nan=True),
        rate=numbers("rate", rate, "finite", allow_nan=True),
        sigma=numbers("sigma", sigma, "above zero", allow_nan=True),
        maturity=numbers("maturity", maturity, "above zero", allow_nan=True),
    )
    result = formula(*np.atleast_1d(v, d * np.exp(-r * t), s * np.sqrt(t)))
    return result if v.ndim else float(result[0])
