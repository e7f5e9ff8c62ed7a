"""Longstaff and Schwartz's model on a panel. Its parameter is the write-down.

The likelihood can have several peaks. So σ is scanned on the grid of `barrier.search`, though only
from below the volatility of riskless debt up to where no peak can be higher.
"""

import math

from grid_dtd.estimators.estimate import FAILED, Estimate, over_windows
from grid_dtd.kernels.barrier import GRID_POINTS, ceiling_from, height, prepare
from grid_dtd.kernels.elementary import clamp
from grid_dtd.kernels.jit import kernel, named_kernel
from grid_dtd.kernels.likelihood import riskless_volatility
from grid_dtd.kernels.optimizer import MAX_SIGMA, MIN_SIGMA
from grid_dtd.kernels.window import Window, last_block, last_day

_SPACING = math.log(MAX_SIGMA / MIN_SIGMA) / (GRID_POINTS - 1)
_WHOLE_GRID = 0
_HEADSTART = 0.8  # of the least volatility that the asset values are likely to have
_SURVIVAL_GAIN = 10.0  # allowed beyond the ceiling. It grows only as the log of the nearness
_WIDTH = 2e-4  # of the differences in ln σ
_LAST_STEP, _MOST_STEPS = 1e-4, 40


@kernel
def _log_assets(window: Window) -> float:
    block, last = last_block(window), last_day(window)
    value: float = block.ceiling[last] - block.shortfall[last]
    return value


@kernel
def _at_bound(window: Window, sigma: float, write_down: float, floor: float) -> Estimate:
    at, assets = height(window, sigma, write_down, floor), _log_assets(window)
    mu = at.drift + 0.5 * sigma * sigma
    return Estimate(sigma, mu, at.loglik, assets, math.nan, at.drift_noise, 0.0, 0.0, 0.0, 0.0)


@kernel
def _peak(window: Window, u: float, middle: float, write_down: float, floor: float) -> Estimate:
    """Newton's steps in u = ln σ by differences, within a grid step of `middle`."""
    low, high = middle - _SPACING, middle + _SPACING
    for _ in range(_MOST_STEPS):
        before, assets_before = (
            height(window, math.exp(u - _WIDTH), write_down, floor),
            _log_assets(window),
        )
        after, assets_after = (
            height(window, math.exp(u + _WIDTH), write_down, floor),
            _log_assets(window),
        )
        at, assets = height(window, math.exp(u), write_down, floor), _log_assets(window)
        slope = (after.loglik - before.loglik) / (2.0 * _WIDTH)
        bend = (after.loglik + before.loglik - 2.0 * at.loglik) / _WIDTH**2
        step = -slope / bend
        if bend < 0.0 and abs(step) * max(1.0, math.sqrt(-bend) / 30.0) < _LAST_STEP:
            sigma = math.exp(u + step)
            drift_slope = (after.drift - before.drift) / (2.0 * _WIDTH)
            asset_slope = (assets_after - assets_before) / (2.0 * _WIDTH)
            return Estimate(
                sigma,
                at.drift + drift_slope * step + 0.5 * sigma * sigma,
                at.loglik + 0.5 * slope * step,
                assets + asset_slope * step,
                sigma / math.sqrt(-bend),
                at.drift_noise,
                drift_slope / sigma + sigma,
                asset_slope / sigma,
                0.0,
                0.0,
            )
        low, high = (u, high) if slope > 0.0 else (low, u)
        u = u + step if bend < 0.0 and low < u + step < high else 0.5 * (low + high)
    return FAILED


@kernel
def _scan(window: Window, first: int, write_down: float, floor: float) -> tuple[Estimate, bool]:
    """The highest candidate from a point of the grid on, and whether one may lie below it."""
    best, highest, before, middle = FAILED, -math.inf, -math.inf, -math.inf
    for point in range(first, GRID_POINTS + 1):
        u, after = math.log(MIN_SIGMA) + point * _SPACING, -math.inf
        if point < GRID_POINTS:
            after = height(window, math.exp(u), write_down, floor).loglik
            after = -math.inf if math.isnan(after) else after
        if middle > before and middle >= after:
            if point == first + 1 and first > 0:
                return best, True
            if point in (1, GRID_POINTS):
                found = _at_bound(window, MIN_SIGMA if point == 1 else MAX_SIGMA, write_down, floor)
            else:
                shift = 0.5 * (after - before) / (2.0 * middle - before - after)
                start = u - _SPACING * (1.0 - (0.0 if math.isnan(shift) else shift))
                found = _peak(window, start, u - _SPACING, write_down, floor)
            if found.loglik > highest:
                best, highest = found, found.loglik
        if (
            after < middle
            and ceiling_from(window, math.exp(u), write_down) < highest - _SURVIVAL_GAIN
        ):
            break
        before, middle = middle, after
    return best, False


@named_kernel
def estimate(window: Window, write_down: float) -> Estimate:
    floor = prepare(window, write_down)
    least = _HEADSTART * (1.0 - write_down) * riskless_volatility(window)
    if math.isnan(least):
        return FAILED
    first = int(math.log(clamp(least, MIN_SIGMA, 1.0) / MIN_SIGMA) / _SPACING)
    best, may_be_lower = _scan(window, first, write_down, floor)
    if may_be_lower:
        best, _ = _scan(window, int(_WHOLE_GRID), write_down, floor)
    if math.isfinite(best.sigma):
        height(window, best.sigma, write_down, floor)  # for the largest step
    return best


fit_windows = over_windows(estimate)
