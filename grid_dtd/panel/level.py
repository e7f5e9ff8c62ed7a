"""DTD's twelve-month level."""

import numpy as np

from grid_dtd.kernels.days import Floats, Ints

_MONTHS = 12
_LEAST_MONTHS = 6


def dtd_level(dtd: Floats, month_keys: Ints, monthly_dtd: Floats, monthly_keys: Ints) -> Floats:
    """The mean of each row's DTD and its firm's monthly DTD in the eleven months before."""
    before, counted = np.zeros(monthly_keys.size), np.zeros(monthly_keys.size, np.int64)
    for back in range(1, _MONTHS):  # each month has one row, so these rows hold the eleven
        earlier = monthly_dtd[:-back]
        is_in = (monthly_keys[back:] - monthly_keys[:-back] < _MONTHS) & np.isfinite(earlier)
        before[back:] += np.where(is_in, earlier, 0.0)
        counted[back:] += is_in
    month, is_known = np.searchsorted(monthly_keys, month_keys), np.isfinite(dtd)
    total, count = before[month] + np.where(is_known, dtd, 0.0), counted[month] + is_known
    return np.where(count >= _LEAST_MONTHS, total / count.clip(1), np.nan)
