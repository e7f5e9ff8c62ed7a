"""A row of a window as an observed Brownian motion, over the steps that are in use."""

import math

from grid_dtd.kernels.jit import inline, kernel, reduction
from grid_dtd.kernels.window import IN_USE, PER_STEP, SHOCK, STEP, Floats, Window


@inline
def change(rows: Floats, row: int, step: int) -> float:
    difference: float = rows[row, step + 1] - rows[row, step]
    return difference


@reduction
def trend(window: Window, row: int) -> float:
    """A row's mean change a year."""
    rows, state = window.rows, window.state[0]
    total: float = rows[row, state.size - 1] - rows[row, 0]
    if state.steps < state.size - 1:
        total = 0.0
        for step in range(state.size - 1):
            total += rows[IN_USE, step + 1] * change(rows, row, step)
    mean: float = total / state.years
    return mean


@reduction
def _squared_shocks(window: Window, row: int) -> float:
    """Puts each step's (Δ − g·h)² / h in the row SHOCK, and gives their sum."""
    rows, drift, total = window.rows, trend(window, row), 0.0
    for step in range(window.state[0].size - 1):
        shock = change(rows, row, step) - drift * rows[STEP, step + 1]
        rows[SHOCK, step] = square = rows[PER_STEP, step + 1] * shock * shock
        total += square
    return total


@kernel
def volatility(window: Window, row: int) -> float:
    """By maximum likelihood."""
    return math.sqrt(_squared_shocks(window, row) / window.state[0].steps)


@kernel
def largest_jump(window: Window, row: int) -> tuple[float, int]:
    """The largest step's share of the row's variance, and the position of its later day."""
    total, squares = _squared_shocks(window, row), window.rows[SHOCK]
    largest, at = 0.0, 0
    for step in range(window.state[0].size - 1):
        if squares[step] > largest:
            largest, at = squares[step], step
    return largest / total, at + 1
