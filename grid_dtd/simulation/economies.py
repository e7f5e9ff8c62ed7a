"""The simulated economies: their holidays, rates and business cycles."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from grid_dtd.kernels.days import Floats, Ints
from grid_dtd.panel.dates import Bools, as_dates

NAMES = np.array(["US", "JP", "DE", "GB"])
SHARES = [0.4, 0.25, 0.2, 0.15]
TRUE_DELTA = np.array([[0.3, 0.6], [0.4, 0.7], [0.25, 0.55], [0.35, 0.65]])  # economy, financial

_MEAN_RATE = np.array([0.025, 0.001, 0.005, 0.02])
_HOLIDAYS = (  # as month × 100 + day
    (101, 120, 217, 526, 619, 704, 901, 1127, 1225),
    (101, 102, 103, 211, 429, 503, 504, 505, 811, 923, 1103, 1123, 1231),
    (101, 418, 421, 501, 1003, 1224, 1225, 1226, 1231),
    (101, 418, 421, 505, 526, 825, 1225, 1226),
)
_LAST_YEAR = 2024
_SLUMP_DAYS, _SLUMP_SHOCK = 190, -0.22  # a daily mean, in standard deviations of the common shock


@dataclass(frozen=True)
class Economies:
    """One row for each weekday, and one column for each economy."""

    days: Ints
    is_open: Bools
    rate: Floats
    shock: Floats


def simulate_economies(years: int, rng: np.random.Generator) -> Economies:
    dates = pd.bdate_range(f"{_LAST_YEAR - years + 1}-01-01", f"{_LAST_YEAR}-12-31")
    is_open = np.column_stack([~np.isin(dates.month * 100 + dates.day, h) for h in _HOLIDAYS])
    rate, level = np.empty(is_open.shape), _MEAN_RATE
    for day, noise in enumerate(rng.normal(0, 3e-4, is_open.shape)):
        rate[day] = level = level + 0.002 * (_MEAN_RATE - level) + noise
    shock = rng.normal(size=is_open.shape)
    slump = int(0.55 * len(dates))
    shock[slump : slump + _SLUMP_DAYS] += _SLUMP_SHOCK
    return Economies(dates.to_numpy("M8[D]").view(np.int64), is_open, rate.round(4), shock)


def rates_table(economies: Economies) -> pd.DataFrame:
    day, economy = np.nonzero(economies.is_open)
    dates = as_dates(economies.days[day])
    return pd.DataFrame(
        {"economy": NAMES[economy], "date": dates, "rate": economies.rate[day, economy]}
    )
