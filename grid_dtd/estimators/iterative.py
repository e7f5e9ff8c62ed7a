"""KMV, and Vassalou and Xing: σ is the volatility of the asset values that it implies."""

import math

from grid_dtd.estimators.estimate import FAILED, Estimate, estimate_at, over_windows
from grid_dtd.kernels.elementary import clamp
from grid_dtd.kernels.jit import kernel, named_kernel
from grid_dtd.kernels.likelihood import evaluate_in_sigma, riskless_volatility, squares_in_sigma
from grid_dtd.kernels.optimizer import MAX_SIGMA, MIN_SIGMA
from grid_dtd.kernels.window import Window, set_delta

_MAX_ITERATIONS = 200
_TOLERANCE = 1e-10
_LONGEST_LOG_STEP = 0.3


@kernel
def _fixed_point(window: Window, delta: float) -> float:
    """The plain iteration crawls for a distressed firm, so Newton's rule lengthens its steps.

    They keep their direction, and stay within the bracket that earlier ones have made.
    """
    steps = window.state[0].steps
    set_delta(window, delta)
    sigma = clamp(riskless_volatility(window), MIN_SIGMA, MAX_SIGMA)
    low, high = 0.0, math.inf
    for _ in range(_MAX_ITERATIONS):
        evaluate_in_sigma(window, sigma, delta)
        squares, squares_s, _ = squares_in_sigma(window)
        plain = math.log(math.sqrt(2.0 * squares / steps) / sigma)
        if math.isnan(plain):
            break
        low, high = (sigma, high) if plain > 0.0 else (low, sigma)
        response = 0.5 * sigma * squares_s / squares  # d ln(new σ) / d ln σ
        step = plain / (1.0 - response) if response < 1.0 else math.copysign(math.inf, plain)
        step = clamp(step, -_LONGEST_LOG_STEP, _LONGEST_LOG_STEP)
        following = clamp(sigma * math.exp(step), MIN_SIGMA, MAX_SIGMA)
        if abs(following - sigma) < _TOLERANCE * sigma or high - low < _TOLERANCE * sigma:
            return following
        sigma = following if low < following < high else math.sqrt(low * high)
    return math.nan


@named_kernel
def estimate(window: Window, delta: float) -> Estimate:
    sigma = _fixed_point(window, delta)
    if math.isnan(sigma):
        return FAILED
    return estimate_at(window, sigma, delta)


fit_windows = over_windows(estimate)
