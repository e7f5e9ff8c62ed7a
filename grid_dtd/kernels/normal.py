"""The standard normal density and distribution, with full relative accuracy in the tails."""

import math

from grid_dtd.kernels.elementary import clamp, exp, polynomial, short_exp
from grid_dtd.kernels.jit import inline

_PEAK = 1 / math.sqrt(2 * math.pi)
FAR_TAIL = 25.0  # beyond it φ < 1e-136 is taken as zero, or its products would be subnormal

# Within 1e-17 on [0, inf), from benchmarks/fit_mills_ratio.py. All are positive: nothing cancels.
_NUMERATOR = (
    8.327028270095621e-07,
    2.4422788833590683e-05,
    0.0003550373530313689,
    0.003315859637524255,
    0.021839620592828384,
    0.1054736397008573,
    0.37746832797814117,
    0.9890466093361076,
    1.8225744753613287,
    2.1502676250148482,
    1.2533141373155003,
)
_DENOMINATOR = (
    8.327028270095621e-07,
    2.442278883359071e-05,
    0.0003558700558583651,
    0.0033402824263605163,
    0.022192992539926713,
    0.10874065377836728,
    0.39860620014988896,
    1.0881327798633122,
    2.1598518222250003,
    2.9597266931380317,
    2.5135499003964603,
    1.0,
)
# The same at half the cost. φ(z) times it is N(−z) within 2e-12.
_SHORT_NUMERATOR = (
    0.005503941575901146,
    0.06601434306690962,
    0.34618871007778435,
    0.9318973086521236,
    1.2533141373183345,
)
_SHORT_DENOMINATOR = (
    0.0055006984976886265,
    0.06609668843519871,
    0.35067166804101557,
    1.006102643924045,
    1.5414310359689427,
    1.0,
)


@inline
def density(d: float) -> float:
    """φ(d)."""
    return _PEAK * exp(-0.5 * d * d)


@inline
def short_density(d: float) -> float:
    """To eleven digits, for d above −FAR_TAIL."""
    near = clamp(d, -math.inf, FAR_TAIL)
    pdf = _PEAK * short_exp(-0.5 * near * near)
    return 0.0 if d > FAR_TAIL else pdf


@inline
def mills_ratio(z: float) -> float:
    """N(−z) / φ(z), for z of zero or more."""
    z = clamp(z, 0.0, 1e25)
    ratio: float = polynomial(_NUMERATOR, z) / polynomial(_DENOMINATOR, z)
    return ratio


@inline
def short_mills_ratio(z: float) -> float:
    """Where only the tail's absolute error matters."""
    ratio: float = polynomial(_SHORT_NUMERATOR, z) / polynomial(_SHORT_DENOMINATOR, z)
    return ratio


@inline
def scaled_cdf(d: float, scale: float, scaled_density: float) -> float:
    """scale·N(d), given scale·φ(d), which the caller often has for free."""
    tail = scaled_density * mills_ratio(abs(d))
    return scale - tail if d > 0.0 else tail


@inline
def log_cdf(d: float) -> float:
    """ln N(d), also where N(d) underflows. It calls libm, so it is for the scalar paths."""
    if d > 0.0:
        return math.log1p(-density(d) * mills_ratio(d))
    return math.log(_PEAK * mills_ratio(-d)) - 0.5 * d * d
