"""Q under Vasicek's rates: the value H of a claim that pays 1 at T if x touched zero, over B.

    H_T = ½σ²H_xx + ρση·H_xr + ½η²H_rr + (r − σ²/2)H_x + (κ(α − r) − λ)H_r − r·H

Longstaff and Schwartz's own recursion in one dimension is wrong, so this is solved as it stands,
by Chebyshev collocation in x and r and one matrix exponential.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev

from grid_dtd.barrier.vasicek import RateModel, loadings
from grid_dtd.kernels.days import Floats

_DEVIATIONS_IN_X, _DEVIATIONS_IN_R = 7, 3

# exp(z) ≈ Σ cₖ / (1 − γz)ᵏ for k = 1 to 5: of order five at this γ, and zero for the stiffest z.
_GAMMA, _TERMS, _STEPS = 0.2780538411, 5, 32
_WEIGHTS = np.linalg.solve(
    [[math.comb(k + j, j) * _GAMMA**j for k in range(_TERMS)] for j in range(_TERMS)],
    [1 / math.factorial(j) for j in range(_TERMS)],
)


class _Nodes:
    """On [−1, 1], rising."""

    def __init__(self, count: int) -> None:
        self.at = chebyshev.chebpts2(count)
        self.to_series = np.linalg.inv(chebyshev.chebvander(self.at, count - 1))
        self.derivative = chebyshev.chebval(self.at, chebyshev.chebder(self.to_series)).T


_X, _R = _Nodes(32), _Nodes(8)


def solve(
    model: RateModel, rates: Floats, years: float, sigma: float, rho: float
) -> tuple[float, Floats]:
    """The x beyond which Q is zero, and at each rate Q's Chebyshev series from 0 to there."""
    b, first, second = loadings(model.kappa, years)
    expected = rates + b * (model._pull - model.kappa * rates)
    margin = _DEVIATIONS_IN_R * model.eta * np.sqrt(years)
    low, high = min(rates.min(), expected.min()) - margin, max(rates.max(), expected.max()) + margin
    variance = sigma**2 * years + 2 * rho * sigma * model.eta * first + model.eta**2 * second
    reach = _DEVIATIONS_IN_X * np.sqrt(variance) + max(sigma**2 / 2 - low, 0) * years

    r = low + (high - low) * (_R.at + 1) / 2
    d_r, d_x = _R.derivative * 2 / (high - low), _X.derivative * 2 / reach
    in_r = (
        model.eta**2 / 2 * d_r @ d_r + (model._pull - model.kappa * r)[:, None] * d_r - np.diag(r)
    )
    with_x = np.diag(r - sigma**2 / 2) + rho * sigma * model.eta * d_r
    # At the far node H stays zero. At x = 0 it starts from 1 and moves in r alone, as the bond.
    inner, first_x, second_x = _X.at.size - 1, d_x[:-1, :-1], (d_x @ d_x)[:-1, :-1]
    operator = first_x[:, None, :, None] * with_x[:, None]
    operator[:, np.arange(r.size), :, np.arange(r.size)] += sigma**2 / 2 * second_x
    operator[0] = 0
    operator[np.arange(inner), :, np.arange(inner)] += in_r
    start = np.append(np.ones(r.size), np.zeros((inner - 1) * r.size))
    claim = _exponential(operator.reshape(start.size, -1) * years, start).reshape(inner, r.size)
    to_rates = chebyshev.chebvander(2 * (rates - low) / (high - low) - 1, r.size - 1) @ _R.to_series
    return reach, to_rates @ (_X.to_series[:, :-1] @ (claim / claim[0])).T


def _exponential(matrix: Floats, vector: Floats) -> Floats:
    """exp(matrix) · vector, from one inverse. The whole exponential takes four times as long."""
    inverse = np.linalg.inv(np.eye(vector.size) - matrix * (_GAMMA / _STEPS))
    for _ in range(_STEPS):
        total = np.zeros(vector.size)
        for weight in _WEIGHTS[::-1]:
            total = inverse @ (total + weight * vector)
        vector = total
    return vector


def chance(x: Floats, reach: Floats, series: Floats) -> tuple[Floats, Floats]:
    """Q and ∂Q/∂x, with a row of `series` for each x."""
    z, is_within = np.minimum(2 * x / reach - 1, 1), x < reach
    value, slope = (
        chebyshev.chebval(z, c, tensor=False) for c in (series.T, chebyshev.chebder(series.T))
    )
    return np.where(is_within, value, 0.0), np.where(is_within, slope * 2 / reach, 0.0)
