"""A row of a window's `theta` as an observed Brownian motion, over the steps that are in use."""

import math

from grid_dtd.kernels.elementary import to_bits
from grid_dtd.kernels.jit import inline, kernel, reduction
from grid_dtd.kernels.window import BLOCK, VALUE, Block, Window, last_block, last_day


@kernel
def join_blocks(window: Window) -> None:
    """Once `theta` is written, a block's last step needs the first day of the next."""
    count = window.state[0].blocks
    for k in range(count):
        following = window.blocks[min(k + 1, count - 1)].theta
        for row in range(following.shape[0]):
            window.blocks[k].theta[row, BLOCK] = following[row, 0]


@inline
def change(block: Block, row: int, i: int) -> float:
    difference: float = block.theta[row, i + 1] - block.theta[row, i]
    return difference


@reduction
def trend(window: Window, row: int) -> float:
    """A row's mean change a year."""
    state, block, last = window.state[0], last_block(window), last_day(window)
    total: float = block.theta[row, last] - window.blocks[0].theta[row, 0]
    if state.steps < state.size - 1:
        total = 0.0
        for k in range(state.blocks):
            for i in range(BLOCK):
                block = window.blocks[k]
                total += change(block, row, i) if block.per_step[i] > 0.0 else 0.0
    mean: float = total / state.years
    return mean


@inline
def _squared_shock(block: Block, i: int, drift: float) -> float:
    """(Δθ − g·h)² / h."""
    shock = change(block, VALUE, i) - drift * block.step[i]
    square: float = block.per_step[i] * shock * shock
    return square


@reduction
def _squared_shocks(block: Block, drift: float) -> float:
    total = 0.0
    for i in range(BLOCK):
        total += _squared_shock(block, i, drift)
    return total


@kernel
def volatility(window: Window) -> float:
    """Of θ, by maximum likelihood."""
    drift, total = trend(window, int(VALUE)), 0.0
    for k in range(window.state[0].blocks):
        total += _squared_shocks(window.blocks[k], drift)
    return math.sqrt(total / window.state[0].steps)


@reduction
def _rank_shocks(block: Block, drift: float) -> tuple[float, int]:
    """Their sum, and the largest as an integer whose last bits are its position, counted back.

    Squares sort as their bits do. A search for the largest would not vectorize, and this does.
    """
    total, largest = 0.0, 0
    for i in range(BLOCK):
        square = _squared_shock(block, i, drift)
        total += square
        largest = max(largest, (to_bits(square) | (BLOCK - 1)) - i)
    return total, largest


@kernel
def largest_jump(window: Window) -> tuple[float, int]:
    """The largest step's share of θ's variance, and the position of its later day."""
    drift, total, largest, at = trend(window, int(VALUE)), 0.0, 0.0, 0
    for k in range(window.state[0].blocks):
        own, rank = _rank_shocks(window.blocks[k], drift)
        i = BLOCK - 1 - rank % BLOCK
        total, square = total + own, _squared_shock(window.blocks[k], i, drift)
        if square > largest:
            largest, at = square, k * BLOCK + i
    return min(largest, total) / total, at + 1
