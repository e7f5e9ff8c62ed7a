"""Duan's log-likelihood with μ profiled out, and its exact gradient and Hessian in (σ, δ).

Over the m steps of a window, with Q the sum of squared, de-meaned steps of θ, each divided by h:

    loglik = −m·ln(σ√(2π)) − ½·Σ ln h − Σ (θ + ln N(d1)) − Q / (2σ²)

A step that is skipped drops out of m and of every sum, as does its later day.

Suffixes name derivatives: `theta_sd` is ∂²θ/∂σ∂δ. docs/method.md gives the formulas.
"""

import math
from typing import NamedTuple

from grid_dtd.kernels.elementary import log
from grid_dtd.kernels.inversion import MAX_SWEEPS, invert
from grid_dtd.kernels.jit import inline, kernel, reduction
from grid_dtd.kernels.steps import change, trend, volatility
from grid_dtd.kernels.window import (
    CDF,
    CEILING,
    D1,
    DEBT_SHARE,
    DEBT_SLOPE,
    HAZARD,
    IN_USE,
    LOG_EQUITY,
    LOG_STEP,
    PER_ROOT_MATURITY,
    PER_STEP,
    ROOT_MATURITY,
    SHORTFALL,
    STEP,
    THETA,
    THETA_D,
    THETA_DD,
    THETA_S,
    THETA_SD,
    THETA_SS,
    Floats,
    Window,
    padded,
)

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


class Jet(NamedTuple):
    """A function's value, with its first and second derivatives in σ and δ."""

    value: float
    s: float
    d: float
    ss: float
    sd: float
    dd: float


@inline
def _d1_slopes(rows: Floats, t: int, sigma: float, per_sigma: float) -> tuple[float, float]:
    d2 = rows[D1, t] - sigma * rows[ROOT_MATURITY, t]
    per_s = per_sigma * rows[PER_ROOT_MATURITY, t]
    d1_s = -(rows[HAZARD, t] + d2) * per_sigma
    d1_d = -rows[DEBT_SLOPE, t] * (1.0 - rows[DEBT_SHARE, t]) * per_s
    return d1_s, d1_d


@kernel
def differentiate_theta(rows: Floats, size: int, sigma: float) -> None:
    per_sigma = 1.0 / sigma
    for t in range(size):
        root_maturity, hazard = rows[ROOT_MATURITY, t], rows[HAZARD, t]
        d1_s, d1_d = _d1_slopes(rows, t, sigma, per_sigma)
        bend = root_maturity * hazard * (rows[D1, t] + hazard)
        theta_d = rows[DEBT_SLOPE, t] * rows[DEBT_SHARE, t]
        rows[THETA, t] = rows[CEILING, t] - rows[SHORTFALL, t] + rows[LOG_EQUITY, t]
        rows[THETA_S, t] = -root_maturity * hazard
        rows[THETA_D, t] = theta_d
        rows[THETA_SS, t] = bend * d1_s
        rows[THETA_SD, t] = bend * d1_d
        rows[THETA_DD, t] = -theta_d * theta_d - sigma * root_maturity * hazard * d1_d * d1_d


@reduction
def jacobian(rows: Floats, size: int, sigma: float) -> Jet:
    """Σ (θ + ln N(d1) + ½·ln h) over the later days of the steps in use."""
    per_sigma = 1.0 / sigma
    value = s = d = ss = sd = dd = 0.0
    for step in range(size - 1):
        t = step + 1
        per_root, hazard, g = rows[PER_ROOT_MATURITY, t], rows[HAZARD, t], rows[DEBT_SLOPE, t]
        d1_s, d1_d = _d1_slopes(rows, t, sigma, per_sigma)
        d1_ss = (rows[THETA_SS, t] * per_root - 2.0 * d1_s + rows[ROOT_MATURITY, t]) * per_sigma
        d1_sd = (rows[THETA_SD, t] * per_root - d1_d) * per_sigma
        d1_dd = (rows[THETA_DD, t] + g * g) * per_root * per_sigma
        bend = rows[D1, t] + hazard
        use = rows[IN_USE, t]
        value += use * (rows[THETA, t] + log(rows[CDF, t])) + 0.5 * rows[LOG_STEP, t]
        s += use * (rows[THETA_S, t] + hazard * d1_s)
        d += use * (rows[THETA_D, t] + hazard * d1_d)
        ss += use * (rows[THETA_SS, t] + hazard * (d1_ss - bend * d1_s * d1_s))
        sd += use * (rows[THETA_SD, t] + hazard * (d1_sd - bend * d1_s * d1_d))
        dd += use * (rows[THETA_DD, t] + hazard * (d1_dd - bend * d1_d * d1_d))
    return Jet(value, s, d, ss, sd, dd)


@reduction
def half_squares(window: Window) -> Jet:
    """Q / 2. The residuals sum to zero, so the second derivatives of θ need no de-meaning."""
    rows, size = window.rows, window.state[0].size
    drift, drift_s = trend(window, int(THETA)), trend(window, int(THETA_S))
    drift_d = trend(window, int(THETA_D))
    value = s = d = ss = sd = dd = 0.0
    for step in range(size - 1):
        h, per_h = rows[STEP, step + 1], rows[PER_STEP, step + 1]
        shock = change(rows, THETA, step) - drift * h
        shock_s = change(rows, THETA_S, step) - drift_s * h
        shock_d = change(rows, THETA_D, step) - drift_d * h
        value += per_h * shock * shock
        s += per_h * shock * shock_s
        d += per_h * shock * shock_d
        ss += per_h * (shock_s * shock_s + shock * change(rows, THETA_SS, step))
        sd += per_h * (shock_s * shock_d + shock * change(rows, THETA_SD, step))
        dd += per_h * (shock_d * shock_d + shock * change(rows, THETA_DD, step))
    return Jet(0.5 * value, s, d, ss, sd, dd)


@kernel
def evaluate(window: Window, sigma: float, delta: float) -> Jet:
    """The profiled log-likelihood. The window is left holding the asset values at (σ, δ)."""
    rows, state = window.rows, window.state[0]
    state.evaluations += 1
    invert(window, sigma, delta, int(MAX_SWEEPS))
    differentiate_theta(rows, padded(state.size), sigma)
    j, q = jacobian(rows, state.size, sigma), half_squares(window)
    steps, w = state.steps, 1.0 / sigma
    return Jet(
        -steps * (math.log(sigma) + _LOG_ROOT_TWO_PI) - j.value - w * w * q.value,
        -steps * w - j.s - w * w * (q.s - 2.0 * w * q.value),
        -j.d - w * w * q.d,
        steps * w * w - j.ss - w * w * (q.ss - 4.0 * w * q.s + 6.0 * w * w * q.value),
        -j.sd - w * w * (q.sd - 2.0 * w * q.d),
        -j.dd - w * w * q.dd,
    )


@kernel
def riskless_volatility(window: Window) -> float:
    """The volatility of θ if the debt were riskless, V = E + K: exact for a sound firm."""
    rows = window.rows
    for t in range(window.state[0].size):
        rows[THETA, t] = rows[CEILING, t] + rows[LOG_EQUITY, t]
    return volatility(window, int(THETA))
