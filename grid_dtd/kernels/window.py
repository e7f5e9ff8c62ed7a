"""The memory that the kernels work in: one firm's days over one estimation window.

Money is divided by the day's market cap E on the way in, so no kernel sees a unit. With K the
discounted default point, the asset value V lies between E and E + K.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from grid_dtd.kernels.elementary import clamp, log
from grid_dtd.kernels.jit import kernel, reduction

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

# Rows of a table of days, made by `pack_days`.
FIXED_DEBT = 0  # the part of K / E that does not depend on δ
OTHER_DEBT = 1  # the part that δ multiplies
LOG_EQUITY = 2  # ln(E / scale)
ROOT_MATURITY = 3  # √T
STEP = 4  # years since the previous day
FACE_DEBT = 5  # FIXED_DEBT before discounting
IN_USE = 6  # 1 if the step since the previous day counts, and 0 if it is skipped
LOG_STEP, PER_STEP = 7, 8  # both 0 for a step that is skipped
PER_ROOT_MATURITY = 9
_DAY_ROWS = 10

# Further rows of a window: what follows from δ, and then from σ too.
LOG_LEVERAGE = 10  # ln(K / E)
CEILING = 11  # ln((E + K) / E)
DEBT_SLOPE = 12  # g = O / L
SHORTFALL = 13  # ln((E + K) / V): the unknown. It is near zero, and so known, for a sound firm
D1 = 14
CDF = 15  # N(d1)
HAZARD = 16  # λ = φ(d1) / N(d1)
DEBT_SHARE = 17  # q = K·N(d2) / (V·N(d1))
THETA, THETA_S, THETA_D, THETA_SS, THETA_SD, THETA_DD = range(18, 24)  # θ = ln(V / scale)
LOG_ASSETS, PDF, DEBT_LEG, RESIDUAL = range(24, 28)  # for a sweep: ln(V/E), φ(d1), K·N(d2)/V, f
SHOCK = 28
_WINDOW_ROWS = 29

BLOCK = 64  # days inverted together: whole vectors on any CPU, and faster than 32 or 128
NO_DEBT = 1e-100  # stands for K / E = 0. It gives V = E and N(d1) = 1 with no special case

_STATE = np.dtype(
    [("start", "i8"), ("size", "i8"), ("steps", "i8")]
    + [(name, "f8") for name in ("years", "sigma", "delta")]
    + [(count, "i8") for count in ("evaluations", "days_swept", "bisections", "backups")]
)


class Window(NamedTuple):
    rows: Floats
    state: NDArray[Any]  # one record: where the window is, where it was last solved, and the effort


def pack_days(
    equity: Floats,
    fixed_debt: Floats | float,
    other_debt: Floats | float,
    rate: Floats | float,
    step: Floats | float,
    maturity: Floats | float = 1.0,
    scale: Floats | float = 1.0,
    in_use: NDArray[np.bool_] | bool = True,
) -> Floats:
    """A table of days, with default point `fixed_debt + δ·other_debt` and θ = ln(V / scale)."""
    days = np.empty((_DAY_ROWS, equity.size))
    with np.errstate(all="ignore"):  # an absurd day fails its own windows, and no others
        per_equity = np.exp(-np.multiply(rate, maturity)) / equity
        days[FIXED_DEBT] = per_equity * fixed_debt
        days[OTHER_DEBT] = per_equity * other_debt
        days[FACE_DEBT] = fixed_debt / equity
        days[LOG_EQUITY] = np.log(equity / scale)
        days[ROOT_MATURITY], days[PER_ROOT_MATURITY] = np.sqrt(maturity), 1 / np.sqrt(maturity)
    days[STEP], days[IN_USE] = step, in_use
    days[LOG_STEP], days[PER_STEP] = np.log(step) * in_use, np.divide(in_use, step)
    days[np.isinf(days)] = np.nan
    return days


def new_window(longest: int) -> Window:
    # Spare columns keep the rows further apart than LLVM's run-time overlap checks look, so that
    # the vector loop is always the one taken. The odd eight keep them from sharing cache sets.
    width = (longest // BLOCK + 3) * BLOCK + 8
    return Window(np.zeros((_WINDOW_ROWS, width)), np.zeros(1, _STATE))


@kernel
def padded(size: int) -> int:
    return (size + BLOCK - 1) // BLOCK * BLOCK


@reduction
def _steps_in_use(rows: Floats, size: int) -> tuple[float, float]:
    """Their number, and their length in years."""
    count = years = 0.0
    for step in range(size - 1):
        count += rows[IN_USE, step + 1]
        years += rows[IN_USE, step + 1] * rows[STEP, step + 1]
    return count, years


@kernel
def load(window: Window, days: Floats, start: int, stop: int, warm: bool) -> None:
    """Move the window to days[start:stop]. If `warm`, days that stay keep their solution."""
    rows, state = window.rows, window.state[0]
    size, shift = stop - start, start - state.start
    for row in range(_DAY_ROWS):
        source, target = days[row, start:stop], rows[row]
        for t in range(size):
            target[t] = source[t]
        for t in range(size, padded(size)):  # copies of the last day fill its block
            target[t] = source[size - 1]

    kept = max(state.size - shift, 0) if warm else 0
    shortfall = rows[SHORTFALL]
    staying = shortfall[shift:] if kept else shortfall
    for t in range(kept):
        shortfall[t] = staying[t]
    shortfall[kept : padded(size)] = shortfall[kept - 1] if kept else 0.0

    count, state.years = _steps_in_use(rows, size)
    state.steps = int(count)
    state.start, state.size, state.sigma, state.delta = start, size, np.nan, np.nan


@kernel
def set_delta(window: Window, delta: float) -> None:
    rows, state = window.rows, window.state[0]
    if delta == state.delta:
        return
    for t in range(padded(state.size)):
        leverage = clamp(rows[FIXED_DEBT, t] + delta * rows[OTHER_DEBT, t], NO_DEBT, np.inf)
        rows[LOG_LEVERAGE, t] = log(leverage)
        rows[CEILING, t] = log(1.0 + leverage)
        rows[DEBT_SLOPE, t] = rows[OTHER_DEBT, t] / leverage
    state.delta = delta
