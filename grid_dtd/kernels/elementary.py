"""`exp` and `log` as branch-free polynomials: a call to libm would stop LLVM vectorizing a loop."""

import math
from typing import Any

from numba import types
from numba.extending import intrinsic

from grid_dtd.kernels.jit import inline

_LOG2_E = 1 / math.log(2)
# ln 2 in two parts. The first has 32 significant bits, so its product with an exponent is exact.
_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10
_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest integer in the low bits
_ROUNDER_BITS = 0x4338000000000000
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD

_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
_SHORT_EXP_SERIES = _EXP_SERIES[4:]
_ATANH_SERIES = tuple(2 / k for k in range(21, 1, -2))


def _reinterpret(source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    def resolve(_context: Any, _value: Any) -> Any:
        return target(source), generate

    return intrinsic(resolve)


to_bits = _reinterpret(types.float64, types.int64)
_from_bits = _reinterpret(types.int64, types.float64)


@intrinsic
def _estrin(_context: Any, coefficients: Any, _x: Any) -> Any:
    """A polynomial, highest power first, unrolled: only an innermost loop can be vectorized.

    Estrin's scheme pairs the terms off, where Horner's is one long chain that leaves the CPU
    waiting. The two lowest terms still go in last, which keeps Horner's accuracy.
    """

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        packed, x = arguments
        constant, linear, *terms = (
            builder.extract_value(packed, k) for k in reversed(range(len(coefficients)))
        )
        power = x
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            odd = terms[len(terms) // 2 * 2 :]
            terms = [builder.fadd(builder.fmul(high, power), low) for low, high in pairs] + odd
            power = builder.fmul(power, power)
        total = builder.fadd(builder.fmul(terms[0], x), linear)
        return builder.fadd(builder.fmul(total, x), constant)

    return types.float64(coefficients, types.float64), generate


polynomial: Any = _estrin


@inline
def clamp(x: float, low: float, high: float) -> float:
    """x held within [low, high]; NaN stays NaN."""
    x = low if x < low else x
    return high if x > high else x


@inline
def _exp_by(series: tuple[float, ...], x: float) -> float:
    shifted = x * _LOG2_E + _ROUNDER
    exponent = shifted - _ROUNDER
    remainder = (x - exponent * _LN2_HIGH) - exponent * _LN2_LOW
    value: float = polynomial(series, remainder) * _from_bits((to_bits(shifted) + 1023) << 52)
    return value


@inline
def exp(x: float) -> float:
    """e**x for x up to 709, and zero below -708."""
    value = _exp_by(_EXP_SERIES, clamp(x, -708.0, 709.0))
    return 0.0 if x < -708.0 else value


@inline
def short_exp(x: float) -> float:
    """To eleven digits, for x within ±708."""
    return _exp_by(_SHORT_EXP_SERIES, x)


@inline
def log(x: float) -> float:
    """ln x for a finite, normal x above zero; NaN at or below zero."""
    bits = to_bits(x)
    exponent_bits = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = _from_bits(bits - (exponent_bits << 52))  # in [1/√2, √2)
    exponent = _from_bits(_ROUNDER_BITS + exponent_bits) - _ROUNDER
    z = (mantissa - 1.0) / (mantissa + 1.0)
    square = z * z
    tail = z * square * polynomial(_ATANH_SERIES, square) + exponent * _LN2_LOW
    value: float = exponent * _LN2_HIGH + (2.0 * z + tail)
    return value if x > 0.0 else math.nan
