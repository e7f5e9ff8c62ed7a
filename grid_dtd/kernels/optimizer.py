"""Climbing the likelihood to the nearest maximum inside a box.

Steps are taken in u = ln σ, in which the likelihood is close to concave, and in δ, in which it is
not. Holding δ fixed is the box with `low == high`.
"""

import math
from typing import NamedTuple

from grid_dtd.kernels.elementary import clamp
from grid_dtd.kernels.jit import kernel
from grid_dtd.kernels.likelihood import Jet, evaluate, evaluate_in_sigma, with_delta
from grid_dtd.kernels.window import Window

MIN_SIGMA, MAX_SIGMA = 1e-4, 10.0
MAX_NEWTON_STEPS = 40

_LONGEST_LOG_STEP = 0.7
_OFF_RIDGE = 0.15  # with u further than this from its best, the slope in δ cannot be trusted
# A Newton step that promises less than this is taken on trust and ends the climb. It is 5e-5
# standard errors long, and leaves an error of the order of its square.
_LEAST_GAIN = 1e-9
_LEAST_DELTA_STEP = 1e-5
_NOISE = 1e-8  # in the log-likelihood, from the inversion's tolerance
_BRACKET_WIDTH = 1e-11


class Peak(NamedTuple):
    sigma: float
    delta: float
    loglik: float
    converged: bool
    curvature: float  # ∂²/∂σ², where the window was last evaluated


@kernel
def _newton_step(
    at: Jet, sigma: float, delta: float, low: float, high: float
) -> tuple[float, float, float]:
    """Steps in u and δ to the top of the local quadratic within the box, and the gain promised."""
    slope, cross = sigma * at.s, sigma * at.sd
    bend = sigma * sigma * at.ss + slope
    least = max(math.log(MIN_SIGMA / sigma), -_LONGEST_LOG_STEP)
    most = min(math.log(MAX_SIGMA / sigma), _LONGEST_LOG_STEP)
    best_u = -slope / bend if bend < 0.0 else math.copysign(math.inf, slope)
    pinned = (best_u < 0.0 and least == 0.0) or (best_u > 0.0 and most == 0.0)

    delta_step = 0.0
    if low < high and (pinned or abs(best_u) < _OFF_RIDGE):
        # Along the ridge on which u is at its best, δ sees this slope and curvature.
        ridge_slope = at.d if pinned else at.d + cross * best_u
        ridge_bend = at.dd if pinned else at.dd - cross * cross / bend
        if ridge_slope != 0.0:
            reach = abs(ridge_slope / ridge_bend) if ridge_bend < 0.0 else math.inf
            if not pinned:  # the ridge curves: go no further along it than u may follow
                reach = min(reach, abs(0.5 * _LONGEST_LOG_STEP * bend / cross))
            delta_step = clamp(math.copysign(reach, ridge_slope), low - delta, high - delta)

    if bend < 0.0 and abs(best_u) < 0.25:
        # Exact, where Newton's is not, for −a·u − b·exp(−2u): a sound firm's likelihood.
        best_u = -0.5 * math.log1p(-2.0 * best_u)
    if bend < 0.0:
        best_u -= cross * delta_step / bend
    u_step = clamp(best_u, least, most)
    gain = u_step * (slope + 0.5 * bend * u_step + cross * delta_step)
    gain += delta_step * (at.d + 0.5 * at.dd * delta_step)
    return u_step, delta_step, gain


@kernel
def _move(value: float, step: float, low: float, high: float) -> float:
    """value + step, landing exactly on a bound that the step was cut to."""
    if step <= low - value:
        return low
    return high if step >= high - value else value + step


@kernel
def _scale(sigma: float, log_step: float) -> float:
    if log_step <= math.log(MIN_SIGMA / sigma):
        return MIN_SIGMA
    return MAX_SIGMA if log_step >= math.log(MAX_SIGMA / sigma) else sigma * math.exp(log_step)


@kernel
def newton(
    window: Window, sigma: float, delta: float, low: float, high: float, max_steps: int
) -> Peak:
    """Newton's method, halving any step that goes downhill."""
    height, u_step, delta_step = -math.inf, 0.0, 0.0
    for _ in range(max_steps):
        next_sigma, next_delta = _scale(sigma, u_step), _move(delta, delta_step, low, high)
        at = evaluate_in_sigma(window, next_sigma, next_delta)
        if low < high:
            at = with_delta(window, at)
        if not (at.value >= height - _NOISE and math.isfinite(at.s + at.d + at.ss + at.sd + at.dd)):
            u_step, delta_step = 0.5 * u_step, 0.5 * delta_step
            continue
        sigma, delta, height = next_sigma, next_delta, at.value
        u_step, delta_step, gain = _newton_step(at, sigma, delta, low, high)
        if abs(gain) < _LEAST_GAIN and abs(delta_step) < _LEAST_DELTA_STEP:
            top = _move(delta, delta_step, low, high)
            return Peak(_scale(sigma, u_step), top, height + gain, True, at.ss)
    return Peak(sigma, delta, height, False, math.nan)


class _Bracket(NamedTuple):
    """A search for a slope's change of sign: stride uphill until it turns, then bisect."""

    low: float
    high: float
    probe: float
    stride: float


@kernel
def _narrow(bracket: _Bracket, slope: float) -> _Bracket:
    low, high = (bracket.probe, bracket.high) if slope > 0.0 else (bracket.low, bracket.probe)
    stride = min(bracket.stride, 0.5 * (high - low))
    return _Bracket(low, high, low + stride if slope > 0.0 else high - stride, 2.0 * stride)


@kernel
def _settle(bracket: _Bracket, low: float, high: float) -> float:
    """The middle of a closed bracket, or the bound that it never left."""
    if bracket.low == low or bracket.high == high:
        return low if bracket.low == low else high
    return 0.5 * (bracket.low + bracket.high)


@kernel
def bracket(window: Window, sigma: float, delta: float, low: float, high: float) -> Peak:
    """The backup: bisection on the slope in u, nested inside bisection on the slope in δ."""
    least, most = math.log(MIN_SIGMA), math.log(MAX_SIGMA)
    across = _Bracket(low, high, delta, 1e-3)
    while True:
        closed = across.high - across.low < _BRACKET_WIDTH
        delta = _settle(across, low, high) if closed else across.probe
        along = _Bracket(least, most, math.log(sigma), 0.05)
        while along.high - along.low >= _BRACKET_WIDTH:
            at = evaluate(window, math.exp(along.probe), delta)
            if not math.isfinite(at.value + at.s + at.d):
                return Peak(sigma, delta, math.nan, False, math.nan)
            along = _narrow(along, at.s)
        u = _settle(along, least, most)
        sigma = MIN_SIGMA if u == least else MAX_SIGMA if u == most else math.exp(u)
        if closed:
            at = evaluate(window, sigma, delta)
            return Peak(sigma, delta, at.value, True, at.ss)
        across = _narrow(across, at.d)


@kernel
def climb(window: Window, sigma: float, delta: float, low: float, high: float) -> Peak:
    """The maximum nearest to (σ, δ), with δ in [low, high]."""
    sigma = clamp(sigma, MIN_SIGMA, MAX_SIGMA)
    peak = newton(window, sigma, delta, low, high, int(MAX_NEWTON_STEPS))
    if peak.converged:
        return peak
    window.state[0]["backups"] += 1
    return bracket(window, peak.sigma, peak.delta, low, high)
