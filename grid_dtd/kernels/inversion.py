"""The asset value at which Merton's call is worth the market cap.

With x = ln(V/K) and s = σ√T, the residual is f = ln(call / E). It is increasing and concave in x
and its slope is the elasticity Ω = V·N(d1) / call, so Halley's method converges from anywhere in
the bracket, and an error of a few ulps in the call is a few ulps in V however small E is.
"""

import math

from grid_dtd.kernels.days import Floats
from grid_dtd.kernels.elementary import clamp, exp, log
from grid_dtd.kernels.jit import inline, kernel
from grid_dtd.kernels.normal import density, log_cdf, mills_ratio, scaled_cdf
from grid_dtd.kernels.window import BLOCK, NO_DEBT, Block, Window, advance, set_block_delta

MAX_SWEEPS = 25
# The last step, in units of d1. That step is still taken, which leaves an error of its cube in V
# and of its square in N(d1), λ and q.
_TOLERANCE = 2e-6
_LOWEST_D1 = -30.0  # φ(d1) is safely above underflow here; a root further out is bisected
_RISKLESS_D2 = 7.5  # beyond it λ < 3e-13, and the put is worth under 1e-15 of V
_HIGHEST_D1 = 25.0  # λ < 1e-136 beyond it: taken as zero, or its products would be subnormal


@inline
def _exponentials(block: Block, i: int, s: float, per_s: float) -> None:
    ceiling, log_leverage = block.ceiling[i], block.log_leverage[i]
    floor = clamp(log_leverage + s * (_LOWEST_D1 - 0.5 * s), 0.0, ceiling)
    block.log_assets[i] = log_assets = clamp(ceiling - block.shortfall[i], floor, ceiling)
    x = log_assets - log_leverage
    block.d1[i] = d1 = x * per_s + 0.5 * s
    pdf = density(clamp(d1, -math.inf, _HIGHEST_D1))
    block.pdf[i] = 0.0 if d1 > _HIGHEST_D1 else pdf
    block.debt_leg[i] = exp(-x)


@inline
def _probabilities(block: Block, i: int, s: float) -> None:
    d1, pdf = block.d1[i], block.pdf[i]
    block.cdf[i] = scaled_cdf(d1, 1.0, pdf)
    block.debt_leg[i] = scaled_cdf(d1 - s, block.debt_leg[i], pdf)  # as K·φ(d2) = V·φ(d1)


@inline
def _residual(block: Block, i: int) -> None:
    block.residual[i] = block.log_assets[i] + log(block.cdf[i] - block.debt_leg[i])


@inline
def _halley_step(block: Block, i: int, s: float, per_s: float) -> bool:
    """Take the step, and carry N(d1), λ and q along with it. Returns whether it was the last."""
    d1, pdf, cdf, debt_leg = block.d1[i], block.pdf[i], block.cdf[i], block.debt_leg[i]
    per_cdf = 1.0 / cdf
    hazard, debt_share = pdf * per_cdf, debt_leg * per_cdf
    equity_share = (cdf - debt_leg) * per_cdf  # 1 / Ω
    share_slope = equity_share * hazard * per_s - debt_share  # dq/dx, which is also f''/f'²
    newton = -block.residual[i] * equity_share
    step = newton / clamp(1.0 - 0.5 * block.residual[i] * share_slope, 0.5, math.inf)

    shift = step * per_s
    block.shortfall[i] = block.ceiling[i] - (block.log_assets[i] + step)
    block.d1[i] = d1 + shift
    block.cdf[i] = cdf + pdf * shift
    block.hazard[i] = hazard - hazard * (d1 + hazard) * shift
    block.debt_share[i] = debt_share + share_slope * step
    return abs(newton) < _TOLERANCE * clamp(s, 0.0, 1.0)


@kernel
def sweep(block: Block, sigma: float) -> bool:
    """One Halley step for each day. Returns whether all have converged.

    As one loop, a day is so long a chain of dependent operations that the CPU cannot overlap it
    with the next. Four short loops are measurably faster.
    """
    per_sigma = 1.0 / sigma
    for i in range(BLOCK):
        _exponentials(
            block, i, sigma * block.root_maturity[i], per_sigma * block.per_root_maturity[i]
        )
    for i in range(BLOCK):
        _probabilities(block, i, sigma * block.root_maturity[i])
    for i in range(BLOCK):
        _residual(block, i)
    converged = 0
    for i in range(BLOCK):
        s, per_s = sigma * block.root_maturity[i], per_sigma * block.per_root_maturity[i]
        converged += _halley_step(block, i, s, per_s)
    return converged == BLOCK


@kernel
def _solve_if_riskless(block: Block, sigma: float, delta: float) -> bool:
    """Far enough from default, V = E + K to the last digit, and nothing needs inverting."""
    per_sigma, far = 1.0 / sigma, 0
    for i in range(BLOCK):
        s = sigma * block.root_maturity[i]
        x = block.ceiling[i] - block.log_leverage[i]
        block.d1[i] = d1 = x * per_sigma * block.per_root_maturity[i] + 0.5 * s
        far += d1 - s > _RISKLESS_D2
    if far < BLOCK:
        return False
    for i in range(BLOCK):
        leverage = clamp(block.fixed_debt[i] + delta * block.other_debt[i], NO_DEBT, math.inf)
        block.shortfall[i], block.cdf[i], block.hazard[i] = 0.0, 1.0, 0.0
        block.debt_share[i] = leverage / (1.0 + leverage)
    return True


@kernel
def log_call(x: float, s: float) -> float:
    """ln(call / V), also where the call underflows."""
    d1 = x / s + 0.5 * s
    if d1 < 0.0:
        return log_cdf(d1) + math.log1p(-mills_ratio(s - d1) / mills_ratio(-d1))
    pdf = density(d1)
    return math.log(scaled_cdf(d1, 1.0, pdf) - scaled_cdf(d1 - s, exp(-x), pdf))


@kernel
def _bisect_day(block: Block, i: int, sigma: float) -> None:
    s, log_leverage = sigma * block.root_maturity[i], block.log_leverage[i]
    low, high = 0.0, block.ceiling[i]
    for _ in range(64):
        middle = 0.5 * (low + high)
        if middle + log_call(middle - log_leverage, s) > 0.0:
            high = middle
        else:
            low = middle
    d1 = (high - log_leverage) / s + 0.5 * s
    block.shortfall[i] = block.ceiling[i] - high
    block.d1[i] = d1
    block.cdf[i] = math.exp(log_cdf(d1))
    block.hazard[i] = 1.0 / mills_ratio(-d1) if d1 < 0.0 else density(d1) / block.cdf[i]
    block.debt_share[i] = -math.expm1(-high - log_cdf(d1))


@kernel
def _predict(block: Block, sigma_step: float, delta_step: float, last_delta: float) -> None:
    """Carry the last solution to the new (σ, δ) along its first derivatives."""
    for i in range(BLOCK):
        other = block.other_debt[i]
        ceiling_slope = other / (1.0 + block.fixed_debt[i] + last_delta * other)
        delta_slope = ceiling_slope - block.debt_slope[i] * block.debt_share[i]
        sigma_slope = block.root_maturity[i] * block.hazard[i]
        block.shortfall[i] += sigma_slope * sigma_step + delta_slope * delta_step


@kernel
def _solve_block(window: Window, k: int, sigma: float, delta: float, max_sweeps: int) -> None:
    """With only the sweeps that it needs."""
    block, state = window.blocks[k], window.state[0]
    if _solve_if_riskless(block, sigma, delta):
        return
    for _ in range(max_sweeps):
        state.days_swept += BLOCK
        if sweep(block, sigma):
            return
    state.bisections += 1
    for i in range(BLOCK):
        _bisect_day(block, i, sigma)


@kernel
def move_block(window: Window, k: int, sigma: float, delta: float, max_sweeps: int) -> None:
    """Solve a block at (σ, δ), from where the window was."""
    block, state = window.blocks[k], window.state[0]
    if sigma == state.sigma and delta == state.delta:
        return
    if math.isfinite(state.sigma):
        _predict(block, sigma - state.sigma, delta - state.delta, state.delta)
    if delta != state.delta:
        set_block_delta(block, delta)
    _solve_block(window, k, sigma, delta, max_sweeps)


@kernel
def slide(window: Window, days: Floats, start: int, stop: int) -> None:
    """Move a solved window on to days[start:stop], and solve the new days at the same (σ, δ)."""
    state = window.state[0]
    for k in range(advance(window, days, start, stop) // BLOCK, state.blocks):
        set_block_delta(window.blocks[k], state.delta)
        _solve_block(window, k, state.sigma, state.delta, int(MAX_SWEEPS))


@kernel
def invert(window: Window, sigma: float, delta: float, max_sweeps: int) -> None:
    """Solve every day of the window."""
    state = window.state[0]
    for k in range(state.blocks):
        move_block(window, k, sigma, delta, max_sweeps)
    state.sigma, state.delta = sigma, delta
