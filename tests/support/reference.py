"""The model, straight from its equations, in SciPy and in mpmath. It shares no code with ours."""

import mpmath as mp
import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import log_ndtr, ndtr


def d1(assets, debt, rate, sigma, maturity=1.0):
    return (np.log(assets / debt) + (rate + sigma**2 / 2) * maturity) / (sigma * np.sqrt(maturity))


def call(assets, debt, rate, sigma, maturity=1.0):
    d = d1(assets, debt, rate, sigma, maturity)
    return assets * ndtr(d) - debt * np.exp(-rate * maturity) * ndtr(d - sigma * np.sqrt(maturity))


@np.vectorize
def assets(equity, debt, rate, sigma, maturity=1.0):
    if debt == 0:
        return float(equity)
    return brentq(
        lambda v: call(v, debt, rate, sigma, maturity) - equity,
        equity / 2,
        2 * (equity + debt),
        xtol=1e-300,
        rtol=1e-15,
        maxiter=500,
    )


def loglik(equity, debt, rate, steps, sigma, book=1.0, mu=None, maturity=1.0):
    """Equation (1) of the addendum, with μ from equation (4) unless it is given."""
    values = assets(equity, debt, rate, sigma, maturity)
    theta = np.log(values / book)
    growth = (theta[-1] - theta[0]) / steps.sum() if mu is None else mu - sigma**2 / 2
    with np.errstate(divide="ignore"):
        jacobian = theta + log_ndtr(d1(values, debt, rate, sigma, maturity))
    shocks = np.diff(theta) - growth * steps
    variance = sigma**2 * steps
    return -np.sum(np.log(2 * np.pi * variance) / 2 + shocks**2 / (2 * variance) + jacobian[1:])


def best_sigma(equity, debt, rate, steps, book=1.0):
    def cost(u):
        return -loglik(equity, debt, rate, steps, np.exp(u), book)

    bounds = np.log([1e-3, 5])
    return np.exp(minimize_scalar(cost, bounds=bounds, options={"xatol": 1e-9}).x)


def exact_call(value, debt, rate, sigma, maturity=1):
    value, debt, rate, sigma, maturity = map(mp.mpf, (value, debt, rate, sigma, maturity))
    s, strike = sigma * mp.sqrt(maturity), debt * mp.exp(-rate * maturity)
    d = mp.log(value / strike) / s + s / 2
    return value * mp.ncdf(d) - strike * mp.ncdf(d - s), d


def exact_assets(equity, debt, rate, sigma, maturity=1):
    """Newton's method from above, which converges on a convex function."""
    value = mp.mpf(equity) + mp.mpf(debt) * mp.exp(-mp.mpf(rate) * maturity)
    for _ in range(5000):
        price, d = exact_call(value, debt, rate, sigma, maturity)
        step = (price - equity) / mp.ncdf(d)
        value -= step
        if abs(step) < value * mp.eps * 1e6:
            return value
    raise AssertionError("the reference did not converge")


def exact_loglik(days, sigma, delta):
    """`days` holds equity, fixed debt, other debt, rate, step, maturity and book assets."""
    theta, jacobian = [], []
    for equity, fixed, other, rate, _, maturity, book in days:
        debt = fixed + delta * other
        value = exact_assets(equity, debt, rate, sigma, maturity) if debt else mp.mpf(equity)
        theta.append(mp.log(value / book))
        d = exact_call(value, debt, rate, sigma, maturity)[1] if debt else mp.inf
        jacobian.append(theta[-1] + mp.log(mp.ncdf(d)))
    steps = [mp.mpf(day[4]) for day in days[1:]]
    growth = (theta[-1] - theta[0]) / sum(steps)
    return -sum(
        mp.log(2 * mp.pi * sigma**2 * h) / 2 + (b - a - growth * h) ** 2 / (2 * sigma**2 * h) + j
        for h, a, b, j in zip(steps, theta, theta[1:], jacobian[1:], strict=False)
    )
