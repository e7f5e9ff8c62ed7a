"""The barrier model's likelihood, at a constant rate, a year's maturity and the default barrier.

In units of the market cap, with D the discounted debt, w the write-down and K = (1 − w)·D, the
asset value V = K·eˣ solves V − D + w·D·Q(x) = 1. It lies between 1 + K and 1 + D, and there is
one root. A block's `rate` is r, its `cdf` is ∂S/∂V, and its `shortfall` is ln((1 + D) / V).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from grid_dtd.kernels.elementary import clamp, exp, log
from grid_dtd.kernels.jit import inline, kernel, named_kernel, reduction
from grid_dtd.kernels.normal import FAR_TAIL, density, log_cdf, mills_ratio, scaled_cdf
from grid_dtd.kernels.steps import join_blocks, trend, volatility
from grid_dtd.kernels.window import BLOCK, VALUE, Block, Window, set_delta

GRID_POINTS = 101  # of σ, on which peaks are looked for
FAR_BELOW = -50.0

_MOST_SWEEPS, _MOST_STEPS = 100, 100
_TOLERANCE = 1e-6  # of the last step, in σ or in x. It is taken, which leaves its square
_RISKLESS = 70.0  # where −2 ln Q is above about this, V = 1 + D to the last digit
_LAST_DRIFT_STEP = 1e-6  # in standard errors
_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


class Height(NamedTuple):
    """The log-likelihood at a σ, with ν = μ − σ²/2 at its best."""

    loglik: float
    drift: float
    drift_noise: float


@kernel
def prepare(window: Window, write_down: float) -> float:
    """Gives the logarithm of the window's lowest barrier."""
    set_delta(window, 0.0)
    lowest, kept = math.inf, math.log1p(-write_down)
    for k in range(window.state[0].blocks):
        block = window.blocks[k]
        for i in range(BLOCK):
            block.highest_x[i] = block.ceiling[i] - block.log_leverage[i] - kept
            block.lowest_x[i] = (
                log(1.0 + (1.0 - write_down) * block.fixed_debt[i]) - block.log_leverage[i] - kept
            )
        for i in range(BLOCK):
            lowest = min(lowest, block.log_equity[i] + block.log_leverage[i] + kept)
    return lowest


@inline
def _exponentials(block: Block, i: int, sigma: float, per_sigma: float) -> None:
    x, drift = block.highest_x[i] - block.shortfall[i], block.rate[i] - 0.5 * sigma * sigma
    block.d1[i] = a = (x + drift) * per_sigma
    block.pdf[i] = 0.0 if abs(a) > FAR_TAIL else density(clamp(a, -FAR_TAIL, FAR_TAIL))
    block.debt_leg[i] = exp(clamp(-2.0 * drift * x * per_sigma * per_sigma, -300.0, 0.0))
    block.residual[i] = exp(-x)


@inline
def _newton_step(block: Block, i: int, sigma: float, per_sigma: float, loss: float) -> bool:
    """Bisects where the step would leave the bracket. `loss` is w·D / K."""
    x, a, pdf = block.highest_x[i] - block.shortfall[i], block.d1[i], block.pdf[i]
    pull = 2.0 * (block.rate[i] * per_sigma * per_sigma - 0.5)
    m = scaled_cdf(a - 2.0 * x * per_sigma, block.debt_leg[i], pdf)
    q, q_x = scaled_cdf(-a, 1.0, pdf) + m, -2.0 * pdf * per_sigma - pull * m
    q_xx = 2.0 * a * pdf * per_sigma * per_sigma + pull * (pull * m + pdf * per_sigma)
    weight = loss * block.residual[i]  # w·D / V
    excess = 1.0 - exp(block.shortfall[i]) + weight * q  # (S − E) / V
    slope = 1.0 + weight * q_x
    step = -excess / slope
    block.above[i] = above = x if excess >= 0.0 else block.above[i]
    block.below[i] = below = x if excess < 0.0 else block.below[i]
    is_last = (slope > 0.0) & (abs(step) < _TOLERANCE * clamp(x, 1e-9, sigma))
    is_within = is_last | ((below < x + step) & (x + step < above))
    block.shortfall[i] -= step if is_within else 0.5 * (below + above) - x
    block.cdf[i] = slope + weight * (q_xx - q_x) * step
    return is_last


@kernel
def _is_riskless(block: Block, sigma: float) -> bool:
    far = 0
    for i in range(BLOCK):
        x, drift = block.highest_x[i], block.rate[i] - 0.5 * sigma * sigma
        reach = 4.0 * x * drift if drift > x else (x + drift) * abs(x + drift)
        far += reach > _RISKLESS * sigma * sigma
    return far == BLOCK


@kernel
def _solve(block: Block, sigma: float, write_down: float) -> None:
    """From the solution at the last σ."""
    if _is_riskless(block, sigma):
        for i in range(BLOCK):
            block.shortfall[i], block.cdf[i] = 0.0, 1.0
        return
    for i in range(BLOCK):
        block.below[i], block.above[i] = block.lowest_x[i] - 1e-13, block.highest_x[i] + 1e-13
    per_sigma, loss = 1.0 / sigma, write_down / (1.0 - write_down)
    for _ in range(_MOST_SWEEPS):
        for i in range(BLOCK):
            _exponentials(block, i, sigma, per_sigma)
        converged = 0
        for i in range(BLOCK):
            converged += _newton_step(block, i, sigma, per_sigma, loss)
        if converged == BLOCK:
            return


@reduction
def _paths_and_jacobians(block: Block, sigma: float, floor: float) -> float:
    """The log chance of no touch between two days, less ln(V·∂S/∂V)."""
    total, scale = 0.0, 2.0 / (sigma * sigma)
    for i in range(BLOCK):
        z = (
            scale
            * block.per_step[i]
            * (block.theta[VALUE, i] - floor)
            * (block.theta[VALUE, i + 1] - floor)
        )
        clear = z * (1.0 - z * (0.5 - z / 6.0)) if z < 1e-4 else 1.0 - exp(-z)
        ratio = (clear if block.per_step[i] > 0.0 else 1.0) / (
            block.cdf[i] if block.counts[i] > 0.0 else 1.0
        )
        total += log(ratio) - block.counts[i] * block.theta[VALUE, i]
    return total


@kernel
def _stretches(window: Window, floor: float) -> int:
    """A skipped step breaks the path, and each stretch is given its own survival.

    Leaves each one's first height above the barrier, and its years, in `spare`.
    """
    state, found, count, is_open = window.state[0], window.spare, 0, False
    if state.steps == state.size - 1:
        found[0], found[1] = window.blocks[0].theta[VALUE, 0] - floor, state.years
        return 1
    for position in range(state.size - 1):
        block, i = window.blocks[position // BLOCK], position % BLOCK
        if block.per_step[i] > 0.0 and not is_open:
            found[2 * count], found[2 * count + 1] = block.theta[VALUE, i] - floor, 0.0
            count += 1
        is_open = block.per_step[i] > 0.0
        if is_open:
            found[2 * count - 1] += block.step[i]
    return count


@named_kernel
def far_tilt(x: Any, drift: Any, sigma: Any, years: Any) -> tuple[Any, Any, Any]:
    """`barrier.passage.Passage.tilt` where a is below FAR_BELOW. It takes arrays too."""
    s = sigma * np.sqrt(years)
    p, q, per_drift = -s / (x + drift * years), s / (x - drift * years), years / s
    second = p * p + p * q + q * q
    fourth = second * (p * p + q * q) - p * p * q * q
    log_gap = np.log(2.0 * x / s * p * q * (1.0 - second + 3.0 * fourth))  # ln((1 − P) / φ(a))
    return (
        0.5 * (x / s) ** 2 + drift * x / (sigma * sigma) + _LOG_ROOT_TWO_PI - log_gap,
        x / (sigma * sigma) - per_drift * (p + q) * (1.0 - 2.0 * (p * p + q * q) + p * q),
        -per_drift * per_drift * (p * p + q * q),
    )


@kernel
def _tilt(x: float, drift: float, sigma: float, years: float) -> tuple[float, float, float]:
    s, pull = sigma * math.sqrt(years), 2.0 * x / (sigma * sigma)
    a, b, per_drift = (x + drift * years) / s, (x - drift * years) / s, years / s
    if a < FAR_BELOW:
        return far_tilt(x, drift, sigma, years)
    if a < 0.0:
        ratio, hazard = mills_ratio(b) / mills_ratio(-a), 1.0 / mills_ratio(-a)
    else:
        cdf = scaled_cdf(a, 1.0, density(a))
        ratio, hazard = math.exp(log_cdf(-b) - pull * drift) / cdf, density(a) / cdf
    slope = pull * ratio / (1.0 - ratio)
    return (
        -log_cdf(a) - math.log1p(-ratio) - 0.5 * (drift * per_drift) ** 2,
        -slope - drift * per_drift**2,
        slope * (pull + slope) - pull * hazard / (1.0 - ratio) * per_drift - per_drift**2,
    )


@kernel
def _best_drift(window: Window, sigma: float, floor: float) -> Height:
    """With what survival, and ν's leaving the steps' mean, add to the log-likelihood."""
    count, mean = _stretches(window, floor), trend(window, int(VALUE))
    drift, rise = mean, mean * window.state[0].years / (sigma * sigma)
    for _ in range(_MOST_STEPS):
        value, slope, bend = rise * (drift - 0.5 * mean), rise, 0.0
        for j in range(count):
            parts = _tilt(window.spare[2 * j], drift, sigma, window.spare[2 * j + 1])
            value, slope, bend = value + parts[0], slope + parts[1], bend + parts[2]
        if not bend < 0.0:
            break
        drift -= slope / bend
        if slope * slope < -bend * _LAST_DRIFT_STEP**2:
            return Height(value, drift, 1.0 / math.sqrt(-bend))
    return Height(math.nan, math.nan, math.nan)


@kernel
def height(window: Window, sigma: float, write_down: float, floor: float) -> Height:
    """The window is left holding the asset values at σ."""
    state = window.state[0]
    state.evaluations += 1
    for k in range(state.blocks):
        block = window.blocks[k]
        _solve(block, sigma, write_down)
        for i in range(BLOCK):
            block.theta[VALUE, i] = block.log_equity[i] + block.ceiling[i] - block.shortfall[i]
    join_blocks(window)
    spread = volatility(window) / sigma
    total = -state.steps * (math.log(sigma) + _LOG_ROOT_TWO_PI + 0.5 * spread * spread)
    for k in range(state.blocks):
        total += _paths_and_jacobians(window.blocks[k], sigma, floor)
    best = _best_drift(window, sigma, floor)
    return Height(total - 0.5 * state.log_steps + best.loglik, best.drift, best.drift_noise)


@reduction
def ceiling_from(window: Window, sigma: float, write_down: float) -> float:
    """What the density of the steps cannot exceed at this σ or above; NaN if that is not known.

    No shock is smaller than none, V is at least 1 + K, and |∂Q/∂x| ≤ 0.8/σ + 2r/σ².
    """
    state, per_sigma, loss = window.state[0], 1.0 / sigma, write_down / (1.0 - write_down)
    total: float = -state.steps * (math.log(sigma) + _LOG_ROOT_TWO_PI) - 0.5 * state.log_steps
    for k in range(state.blocks):
        block = window.blocks[k]
        for i in range(BLOCK):
            steepest = per_sigma * (0.8 + 2.0 * clamp(block.rate[i], 0.0, math.inf) * per_sigma)
            barrier = (1.0 - write_down) * block.fixed_debt[i]
            least = log(1.0 + barrier * (1.0 - loss * steepest))  # of V·∂S/∂V
            total -= (least + block.log_equity[i]) if block.counts[i] > 0.0 else 0.0
    return total
