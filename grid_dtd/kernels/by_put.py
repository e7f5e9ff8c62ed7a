"""The asset value from the put: a shorter way, for days that are not near default.

By put-call parity V = E + K − P. With the shortfall y = ln((E + K) / V) and R the Mills ratio,

    (call − E) / V = φ(d1)·(R(d2) − R(d1)) − (eʸ − 1)

To third order in a shift h of d1, the call gains V·N(d1)·s·(h + A·h² + B·h³), where s = σ√T,
A = (s + λ)/2 and B = (s² + 2sλ − λ·d1)/6. Reverting that series gives a step whose error is of the
fourth order, so that one step is mostly enough.
"""

import math

from grid_dtd.kernels.elementary import clamp, polynomial
from grid_dtd.kernels.jit import inline, kernel
from grid_dtd.kernels.normal import short_density, short_mills_ratio
from grid_dtd.kernels.window import BLOCK, Block

LEAST_D2 = 0.5  # at V = E + K. Above it, d2 is positive at the root too, and y is within:
_MOST_SHORTFALL, _MOST_SHIFT = 0.08, 0.4  # as it is, and in units of d1
_LAST_SHIFT = 1e-2  # it is still taken, which leaves under 1e-9 in d1, N(d1), λ and q

_EXPM1_SERIES = (*(1 / math.factorial(k) for k in range(8, 0, -1)), 0.0)


@inline
def _density(block: Block, i: int, s: float, per_s: float) -> None:
    most = clamp(_MOST_SHIFT * s, -math.inf, _MOST_SHORTFALL)
    block.shortfall[i] = y = clamp(block.shortfall[i], 0.0, most)
    block.d1[i] = d1 = (block.ceiling[i] - block.log_leverage[i] - y) * per_s + 0.5 * s
    block.pdf[i] = short_density(d1)


@inline
def _put(block: Block, i: int, s: float) -> None:
    """Leaves N(−d1) in `cdf`, and P / V in `residual`."""
    d1, pdf = block.d1[i], block.pdf[i]
    block.cdf[i] = tail = pdf * short_mills_ratio(d1)
    block.residual[i] = pdf * short_mills_ratio(d1 - s) - tail


@inline
def _series_step(block: Block, i: int, s: float, per_s: float) -> bool:
    """Take the step, and carry N(d1), λ and q along with it. Returns whether it was the last."""
    d1, pdf, tail, y = block.d1[i], block.pdf[i], block.cdf[i], block.shortfall[i]
    gap, per_cdf = polynomial(_EXPM1_SERIES, y), 1.0 / (1.0 - tail)
    hazard, newton = pdf * per_cdf, (gap - block.residual[i]) * per_cdf * per_s
    a = 0.5 * (s + hazard)
    b = (s * s + hazard * (2.0 * s - d1)) * (1 / 6)
    h = newton * (1.0 - newton * (a - newton * (2.0 * a * a - b)))

    # φ's derivatives are Hermite's polynomials.
    first, second = d1 * h, (d1 * d1 - 1.0) * h * h
    third = first * (second - 2.0 * h * h)
    tail -= pdf * h * (1.0 - 0.5 * first + (1 / 6) * second)
    pdf *= 1.0 - first + 0.5 * second - (1 / 6) * third
    step = s * h
    gap -= (1.0 + gap) * step * (1.0 - step * (0.5 - (1 / 6) * step))

    per_cdf = 1.0 / (1.0 - tail)
    block.shortfall[i], block.d1[i] = y - step, d1 + h
    block.cdf[i], block.hazard[i] = 1.0 - tail, pdf * per_cdf
    block.debt_share[i] = (block.riskless_share[i] * (1.0 + gap) - gap - tail) * per_cdf
    return abs(newton) * (1.0 + 2.0 * a) < _LAST_SHIFT


@kernel
def sweep(block: Block, sigma: float) -> bool:
    """One step for each day. Returns whether all have converged."""
    per_sigma = 1.0 / sigma
    for i in range(BLOCK):
        _density(block, i, sigma * block.root_maturity[i], per_sigma * block.per_root_maturity[i])
    for i in range(BLOCK):
        _put(block, i, sigma * block.root_maturity[i])
    converged = 0
    for i in range(BLOCK):
        s, per_s = sigma * block.root_maturity[i], per_sigma * block.per_root_maturity[i]
        converged += _series_step(block, i, s, per_s)
    return converged == BLOCK
