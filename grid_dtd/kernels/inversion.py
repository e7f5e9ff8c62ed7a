"""The asset value at which Merton's call is worth the market cap.

With x = ln(V/K) and s = σ√T, the residual is f = ln(call / E). It is increasing and concave in x
and its slope is the elasticity Ω = V·N(d1) / call, so Halley's method converges from anywhere in
the bracket, and an error of a few ulps in the call is a few ulps in V however small E is.
"""

import math

from grid_dtd.kernels.elementary import clamp, exp, log
from grid_dtd.kernels.jit import inline, kernel
from grid_dtd.kernels.normal import density, log_cdf, mills_ratio, scaled_cdf
from grid_dtd.kernels.window import (
    BLOCK,
    CDF,
    CEILING,
    D1,
    DEBT_LEG,
    DEBT_SHARE,
    DEBT_SLOPE,
    FIXED_DEBT,
    HAZARD,
    LOG_ASSETS,
    LOG_LEVERAGE,
    OTHER_DEBT,
    PDF,
    PER_ROOT_MATURITY,
    RESIDUAL,
    ROOT_MATURITY,
    SHORTFALL,
    Floats,
    Window,
    padded,
    set_delta,
)

MAX_SWEEPS = 25
# The last step, in units of d1. That step is still taken, which leaves an error of its cube in V
# and of its square in N(d1), λ and q.
_TOLERANCE = 2e-6
_LOWEST_D1 = -30.0  # φ(d1) is safely above underflow here; a root further out is bisected
_HIGHEST_D1 = 25.0  # λ < 1e-136 beyond it: taken as zero, or its products would be subnormal


@inline
def _exponentials(rows: Floats, t: int, s: float, per_s: float) -> None:
    ceiling, log_leverage = rows[CEILING, t], rows[LOG_LEVERAGE, t]
    floor = clamp(log_leverage + s * (_LOWEST_D1 - 0.5 * s), 0.0, ceiling)
    rows[LOG_ASSETS, t] = log_assets = clamp(ceiling - rows[SHORTFALL, t], floor, ceiling)
    x = log_assets - log_leverage
    rows[D1, t] = d1 = x * per_s + 0.5 * s
    pdf = density(clamp(d1, -math.inf, _HIGHEST_D1))
    rows[PDF, t] = 0.0 if d1 > _HIGHEST_D1 else pdf
    rows[DEBT_LEG, t] = exp(-x)


@inline
def _probabilities(rows: Floats, t: int, s: float) -> None:
    d1, pdf = rows[D1, t], rows[PDF, t]
    rows[CDF, t] = scaled_cdf(d1, 1.0, pdf)
    rows[DEBT_LEG, t] = scaled_cdf(d1 - s, rows[DEBT_LEG, t], pdf)  # as K·φ(d2) = V·φ(d1)


@inline
def _residual(rows: Floats, t: int) -> None:
    rows[RESIDUAL, t] = rows[LOG_ASSETS, t] + log(rows[CDF, t] - rows[DEBT_LEG, t])


@inline
def _halley_step(rows: Floats, t: int, s: float, per_s: float) -> bool:
    """Take the step, and carry N(d1), λ and q along with it. Returns whether it was the last."""
    d1, pdf, cdf, debt_leg = rows[D1, t], rows[PDF, t], rows[CDF, t], rows[DEBT_LEG, t]
    per_cdf = 1.0 / cdf
    hazard, debt_share = pdf * per_cdf, debt_leg * per_cdf
    equity_share = (cdf - debt_leg) * per_cdf  # 1 / Ω
    share_slope = equity_share * hazard * per_s - debt_share  # dq/dx, which is also f''/f'²
    newton = -rows[RESIDUAL, t] * equity_share
    step = newton / clamp(1.0 - 0.5 * rows[RESIDUAL, t] * share_slope, 0.5, math.inf)

    shift = step * per_s
    rows[SHORTFALL, t] = rows[CEILING, t] - (rows[LOG_ASSETS, t] + step)
    rows[D1, t] = d1 + shift
    rows[CDF, t] = cdf + pdf * shift
    rows[HAZARD, t] = hazard - hazard * (d1 + hazard) * shift
    rows[DEBT_SHARE, t] = debt_share + share_slope * step
    return abs(newton) < _TOLERANCE * clamp(s, 0.0, 1.0)


@kernel
def sweep(rows: Floats, sigma: float, start: int) -> bool:
    """One Halley step for the block of days from `start`. Returns whether all have converged.

    As one loop, a day is so long a chain of dependent operations that the CPU cannot overlap it
    with the next. Four short loops are measurably faster.
    """
    per_sigma = 1.0 / sigma
    first = max(start, 0)  # tells LLVM that no index wraps around, or it would gather and scatter
    for i in range(BLOCK):
        t = first + i
        _exponentials(
            rows, t, sigma * rows[ROOT_MATURITY, t], per_sigma * rows[PER_ROOT_MATURITY, t]
        )
    for i in range(BLOCK):
        _probabilities(rows, first + i, sigma * rows[ROOT_MATURITY, first + i])
    for i in range(BLOCK):
        _residual(rows, first + i)
    converged = 0
    for i in range(BLOCK):
        t = first + i
        converged += _halley_step(
            rows, t, sigma * rows[ROOT_MATURITY, t], per_sigma * rows[PER_ROOT_MATURITY, t]
        )
    return converged == BLOCK


@kernel
def log_call(x: float, s: float) -> float:
    """ln(call / V), also where the call underflows."""
    d1 = x / s + 0.5 * s
    if d1 < 0.0:
        return log_cdf(d1) + math.log1p(-mills_ratio(s - d1) / mills_ratio(-d1))
    pdf = density(d1)
    return math.log(scaled_cdf(d1, 1.0, pdf) - scaled_cdf(d1 - s, exp(-x), pdf))


@kernel
def _bisect_day(rows: Floats, t: int, sigma: float) -> None:
    s, log_leverage = sigma * rows[ROOT_MATURITY, t], rows[LOG_LEVERAGE, t]
    low, high = 0.0, rows[CEILING, t]
    for _ in range(64):
        middle = 0.5 * (low + high)
        if middle + log_call(middle - log_leverage, s) > 0.0:
            high = middle
        else:
            low = middle
    d1 = (high - log_leverage) / s + 0.5 * s
    rows[SHORTFALL, t] = rows[CEILING, t] - high
    rows[D1, t] = d1
    rows[CDF, t] = math.exp(log_cdf(d1))
    rows[HAZARD, t] = 1.0 / mills_ratio(-d1) if d1 < 0.0 else density(d1) / rows[CDF, t]
    rows[DEBT_SHARE, t] = -math.expm1(-high - log_cdf(d1))


@kernel
def _predict(window: Window, sigma: float, delta: float) -> None:
    """Carry the last solution to the new (σ, δ) along its first derivatives."""
    rows, state = window.rows, window.state[0]
    sigma_step, delta_step, last_delta = sigma - state.sigma, delta - state.delta, state.delta
    if not math.isfinite(sigma_step):
        return
    for t in range(padded(state.size)):
        other = rows[OTHER_DEBT, t]
        ceiling_slope = other / (1.0 + rows[FIXED_DEBT, t] + last_delta * other)
        delta_slope = ceiling_slope - rows[DEBT_SLOPE, t] * rows[DEBT_SHARE, t]
        sigma_slope = rows[ROOT_MATURITY, t] * rows[HAZARD, t]
        rows[SHORTFALL, t] += sigma_slope * sigma_step + delta_slope * delta_step


@kernel
def invert_block(window: Window, sigma: float, start: int, max_sweeps: int) -> None:
    """Solve the block of days from `start`, with only the sweeps that it needs."""
    rows, state = window.rows, window.state[0]
    for _ in range(max_sweeps):
        state.days_swept += BLOCK
        if sweep(rows, sigma, start):
            return
    state.bisections += 1
    for t in range(start, start + BLOCK):
        _bisect_day(rows, t, sigma)


@kernel
def invert(window: Window, sigma: float, delta: float, max_sweeps: int) -> None:
    """Solve every day of the window."""
    _predict(window, sigma, delta)
    set_delta(window, delta)
    for start in range(0, window.state[0].size, BLOCK):
        invert_block(window, sigma, start, max_sweeps)
    window.state[0].sigma = sigma
