"""The asset value at which Merton's call is worth the market cap, for each day of a window.

Each block goes the shortest way that its weakest day allows: none, `by_put` or `by_call`.
"""

import math

from grid_dtd.kernels import by_call, by_put
from grid_dtd.kernels.days import Floats
from grid_dtd.kernels.jit import kernel
from grid_dtd.kernels.window import BLOCK, Block, Window, advance, set_block_delta

MAX_SWEEPS = 25
_MAX_PUT_SWEEPS = 4
_NUDGE = 1e-3  # in ln σ and in ln N(d1). Up to it, second derivatives leave an error under 1e-9
_RISKLESS_D2 = 7.0  # beyond it λ < 1e-11, and the put is worth under 1e-13 of V


@kernel
def _days_beyond(block: Block, sigma: float) -> tuple[int, int]:
    """How many days would be riskless at V = E + K, and how many within the reach of `by_put`."""
    per_sigma, riskless, sound = 1.0 / sigma, 0, 0
    for i in range(BLOCK):
        x = block.ceiling[i] - block.log_leverage[i]
        d2 = x * per_sigma * block.per_root_maturity[i] - 0.5 * sigma * block.root_maturity[i]
        riskless += d2 > _RISKLESS_D2
        sound += d2 > by_put.LEAST_D2
    return riskless, sound


@kernel
def _take_as_riskless(block: Block) -> None:
    """d1 then only ever multiplies λ."""
    for i in range(BLOCK):
        block.shortfall[i], block.d1[i], block.cdf[i], block.hazard[i] = 0.0, 0.0, 1.0, 0.0
        block.debt_share[i] = block.riskless_share[i]


@kernel
def _solve_by_call(window: Window, k: int, sigma: float, max_sweeps: int) -> None:
    state, sweeps = window.state[0], by_call.solve(window.blocks[k], sigma, max_sweeps)
    state.days_swept += BLOCK * (sweeps if sweeps else max_sweeps)
    state.bisections += sweeps == 0


@kernel
def _solve_block(window: Window, k: int, sigma: float) -> None:
    block = window.blocks[k]
    riskless, sound = _days_beyond(block, sigma)
    if riskless == BLOCK:
        _take_as_riskless(block)
        return
    for _ in range(_MAX_PUT_SWEEPS if sound == BLOCK else 0):
        window.state[0].days_swept += BLOCK
        if by_put.sweep(block, sigma):
            return
    _solve_by_call(window, k, sigma, int(MAX_SWEEPS))


@kernel
def _predict(block: Block, sigma_step: float, delta_step: float) -> None:
    """Carry the last solution to the new (σ, δ) along its first derivatives."""
    for i in range(BLOCK):
        delta_slope = block.debt_slope[i] * (block.riskless_share[i] - block.debt_share[i])
        sigma_slope = block.root_maturity[i] * block.hazard[i]
        block.shortfall[i] += sigma_slope * sigma_step + delta_slope * delta_step


@kernel
def _nudge(block: Block, last_sigma: float, sigma: float) -> bool:
    """Carry the whole solution to a σ close by, to second order. Returns whether that will do."""
    per_last, per_sigma, close = 1.0 / last_sigma, 1.0 / sigma, 0
    for i in range(BLOCK):
        d1, hazard, root_t = block.d1[i], block.hazard[i], block.root_maturity[i]
        s, s_step, bend = last_sigma * root_t, (sigma - last_sigma) * root_t, d1 + hazard
        h = -(bend - s) * (sigma - last_sigma) * per_last
        step = -s_step * hazard * (1.0 - 0.5 * bend * h)  # in ln V
        h = (step - (d1 - s - 0.5 * s_step) * s_step) * per_sigma * block.per_root_maturity[i]
        growth = step + hazard * h * (1.0 - 0.5 * bend * h)  # of ln(V·N(d1))
        block.shortfall[i] -= step
        block.d1[i] = d1 + h
        block.cdf[i] *= 1.0 + hazard * h * (1.0 - 0.5 * d1 * h)
        block.hazard[i] *= 1.0 - h * (bend - 0.5 * h * (bend * (bend + hazard) - 1.0))
        block.debt_share[i] += (1.0 - block.debt_share[i]) * growth * (1.0 - 0.5 * growth)
        close += abs(hazard * h) < _NUDGE
    return close == BLOCK


@kernel
def move_block(window: Window, k: int, sigma: float, delta: float) -> None:
    """Solve a block at (σ, δ), from where the window was."""
    block, state = window.blocks[k], window.state[0]
    if sigma == state.sigma and delta == state.delta:
        return
    if delta == state.delta and abs(sigma - state.sigma) < _NUDGE * sigma:
        if _nudge(block, state.sigma, sigma):
            return
    elif math.isfinite(state.sigma):
        _predict(block, sigma - state.sigma, delta - state.delta)
    if delta != state.delta:
        set_block_delta(block, delta)
    _solve_block(window, k, sigma)


@kernel
def slide(window: Window, days: Floats, start: int, stop: int) -> None:
    """Move a solved window on to days[start:stop], and solve the new days at the same (σ, δ)."""
    state = window.state[0]
    for k in range(advance(window, days, start, stop) // BLOCK, state.blocks):
        set_block_delta(window.blocks[k], state.delta)
        _solve_block(window, k, state.sigma)


@kernel
def invert(window: Window, sigma: float, delta: float, max_sweeps: int) -> None:
    """Solve every day of the window to the last digit, which takes `by_call`."""
    state = window.state[0]
    for k in range(state.blocks):
        set_block_delta(window.blocks[k], delta)
        _solve_by_call(window, k, sigma, max_sweeps)
    state.sigma, state.delta = sigma, delta
