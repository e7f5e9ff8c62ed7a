"""The asset value from the call: it is found at any distance from default.

With x = ln(V/K) and s = σ√T, the residual is f = ln(call / E). It is increasing and concave in x
and its slope is the elasticity Ω = V·N(d1) / call, so Halley's method converges from anywhere in
the bracket, and an error of a few ulps in the call is a few ulps in V however small E is.
"""

import math

from grid_dtd.kernels.elementary import clamp, exp, log
from grid_dtd.kernels.jit import inline, kernel
from grid_dtd.kernels.normal import FAR_TAIL, density, log_cdf, mills_ratio, scaled_cdf
from grid_dtd.kernels.window import BLOCK, Block

# The last step, in units of d1. That step is still taken, which leaves an error of its cube in V
# and of its square in N(d1), λ and q.
_TOLERANCE = 2e-6
_LOWEST_D1 = -30.0  # φ(d1) is safely above underflow here; a root further out is bisected


@inline
def _exponentials(block: Block, i: int, s: float, per_s: float) -> None:
    ceiling, log_leverage = block.ceiling[i], block.log_leverage[i]
    floor = clamp(log_leverage + s * (_LOWEST_D1 - 0.5 * s), 0.0, ceiling)
    block.log_assets[i] = log_assets = clamp(ceiling - block.shortfall[i], floor, ceiling)
    x = log_assets - log_leverage
    block.d1[i] = d1 = x * per_s + 0.5 * s
    pdf = density(clamp(d1, -math.inf, FAR_TAIL))
    block.pdf[i] = 0.0 if d1 > FAR_TAIL else pdf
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
def log_call(x: float, s: float) -> float:
    """ln(call / V), also where the call underflows."""
    d1 = x / s + 0.5 * s
    if d1 < 0.0:
        return log_cdf(d1) + math.log1p(-mills_ratio(s - d1) / mills_ratio(-d1))
    pdf = density(d1)
    return math.log(scaled_cdf(d1, 1.0, pdf) - scaled_cdf(d1 - s, exp(-x), pdf))


@kernel
def polished(block: Block, i: int, sigma: float, log_assets: float) -> float:
    """One day's ln(V / E) to the last digit, by a Newton step from a value that is all but that."""
    x, s = log_assets - block.log_leverage[i], sigma * block.root_maturity[i]
    equity_share: float = 1.0 - block.debt_share[i]
    return log_assets - (log_assets + log_call(x, s)) * equity_share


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
def solve(block: Block, sigma: float, max_sweeps: int) -> int:
    """Gives the number of sweeps that it took, or zero if it fell back on bisection."""
    for sweeps in range(1, max_sweeps + 1):
        if sweep(block, sigma):
            return sweeps
    for i in range(BLOCK):
        _bisect_day(block, i, sigma)
    return 0
