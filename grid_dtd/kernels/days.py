"""The table of days that the kernels read.

Money is divided by the day's market cap E on the way in, so no kernel sees a unit. With K the
discounted default point, the asset value V lies between E and E + K.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

FIXED_DEBT = 0  # the part of K / E that does not depend on δ
OTHER_DEBT = 1  # the part that δ multiplies
RATE = OTHER_DEBT  # in its place, for the barrier model, which has no δ
LOG_EQUITY = 2  # ln(E / scale)
ROOT_MATURITY = 3  # √T
STEP = 4  # h, the years since the previous day
PER_STEP, LOG_STEP = 5, 6  # both 0 for a step that is skipped
_ROWS = 7


def pack_days(
    equity: Floats,
    fixed_debt: Floats | float,
    other_debt: Floats | float,
    rate: Floats | float,
    step: Floats | float,
    maturity: Floats | float = 1.0,
    scale: Floats | float = 1.0,
    in_use: NDArray[np.bool_] | None = None,
) -> Floats:
    """With the default point `fixed_debt + δ·other_debt`, and θ = ln(V / scale)."""
    days = np.empty((_ROWS, equity.size))
    with np.errstate(all="ignore"):  # an absurd day fails its own windows, and no others
        per_equity = np.exp(np.multiply(rate, -maturity)) / equity
        np.multiply(per_equity, fixed_debt, out=days[FIXED_DEBT])
        np.multiply(per_equity, other_debt, out=days[OTHER_DEBT])
        np.log(equity / scale, out=days[LOG_EQUITY])
    for row in days[: LOG_EQUITY + 1]:
        row[np.isinf(row)] = np.nan
    days[ROOT_MATURITY], days[STEP] = np.sqrt(maturity), step
    np.divide(1.0, step, out=days[PER_STEP])
    np.log(step, out=days[LOG_STEP])
    if in_use is not None:
        days[PER_STEP:] *= in_use
    return days
