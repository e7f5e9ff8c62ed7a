"""DTD's twelve-month level."""

import numpy as np

from grid_dtd.kernels.window import Floats, Ints
from grid_dtd.panel.keys import latest, take

_MONTHS = 12
_LEAST_MONTHS = 6


def dtd_level(dtd: Floats, month_keys: Ints, monthly_dtd: Floats, monthly_keys: Ints) -> Floats:
    """The mean of each row's DTD and its firm's monthly DTD in the eleven months before."""
    total, count = np.nan_to_num(dtd), np.isfinite(dtd).astype(np.int64)
    for back in range(1, _MONTHS):
        earlier = take(monthly_dtd, latest(monthly_keys, month_keys - back, max_age=0))
        total += np.nan_to_num(earlier)
        count += np.isfinite(earlier)
    return np.where(count >= _LEAST_MONTHS, total / count.clip(1), np.nan)
