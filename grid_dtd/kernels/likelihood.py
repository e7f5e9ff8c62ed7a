"""Duan's log-likelihood with μ profiled out, and its exact gradient and Hessian in (σ, δ).

Over the m steps of a window, with Q the sum of squared, de-meaned steps of θ, each divided by h:

    loglik = −m·ln(σ√(2π)) − ½·Σ ln h − J − Q / (2σ²)        J = Σ (θ + ln N(d1))

A step that is skipped drops out of m and of every sum, as does its later day. Suffixes name
derivatives: `d1_sd` is ∂²d1/∂σ∂δ. docs/method.md gives the formulas. Those in δ are apart from
the rest, since a fit at a given δ does without them.
"""

import math
from typing import NamedTuple

from grid_dtd.kernels.elementary import log
from grid_dtd.kernels.inversion import move_block
from grid_dtd.kernels.jit import inline, kernel, reduction
from grid_dtd.kernels.steps import change, join_blocks, trend, volatility
from grid_dtd.kernels.window import BLOCK, DD, SD, SS, VALUE, Block, D, S, Window

Three = tuple[float, float, float]

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_LEAST_PRODUCT = 1e-290


class Jet(NamedTuple):
    """A function's value, with its first and second derivatives in σ and δ."""

    value: float
    s: float
    d: float
    ss: float
    sd: float
    dd: float


@inline
def _d1_s(block: Block, i: int, sigma: float, per_sigma: float) -> float:
    d2 = block.d1[i] - sigma * block.root_maturity[i]
    slope: float = -(block.hazard[i] + d2) * per_sigma
    return slope


@reduction
def jacobian_in_sigma(block: Block, sigma: float) -> Three:
    """A block's part of J, J_σ and J_σσ. It leaves θ, θ_σ and θ_σσ in the block."""
    per_sigma, value, product, s, ss = 1.0 / sigma, 0.0, 1.0, 0.0, 0.0
    for i in range(BLOCK):
        root_t, hazard, counts = block.root_maturity[i], block.hazard[i], block.counts[i]
        d1_s, bend = _d1_s(block, i, sigma, per_sigma), block.d1[i] + hazard
        d1_ss = (hazard * bend * d1_s - 2.0 * d1_s + root_t) * per_sigma
        block.theta[VALUE, i] = theta = block.ceiling[i] - block.shortfall[i] + block.log_equity[i]
        block.theta[S, i] = theta_s = -root_t * hazard
        block.theta[SS, i] = theta_ss = root_t * hazard * bend * d1_s
        value += counts * theta
        product *= block.cdf[i] if counts > 0.0 else 1.0  # one logarithm then serves the block
        s += counts * (theta_s + hazard * d1_s)
        ss += counts * (theta_ss + hazard * (d1_ss - bend * d1_s * d1_s))
    if product > _LEAST_PRODUCT:
        return value + log(product), s, ss
    for i in range(BLOCK):
        value += block.counts[i] * log(block.cdf[i])
    return value, s, ss


@reduction
def jacobian_in_delta(block: Block, sigma: float) -> Three:
    """A block's part of J_δ, J_σδ and J_δδ. It leaves θ_δ, θ_σδ and θ_δδ in the block."""
    per_sigma, d, sd, dd = 1.0 / sigma, 0.0, 0.0, 0.0
    for i in range(BLOCK):
        root_t, hazard, g = block.root_maturity[i], block.hazard[i], block.debt_slope[i]
        per_s, bend = per_sigma * block.per_root_maturity[i], block.d1[i] + hazard
        d1_s, d1_d = _d1_s(block, i, sigma, per_sigma), -g * (1.0 - block.debt_share[i]) * per_s
        block.theta[D, i] = theta_d = g * block.debt_share[i]
        block.theta[SD, i] = theta_sd = root_t * hazard * bend * d1_d
        block.theta[DD, i] = theta_dd = -theta_d * theta_d - sigma * root_t * hazard * d1_d * d1_d
        d1_sd, d1_dd = theta_sd * per_s - d1_d * per_sigma, (theta_dd + g * g) * per_s
        d += block.counts[i] * (theta_d + hazard * d1_d)
        sd += block.counts[i] * (theta_sd + hazard * (d1_sd - bend * d1_s * d1_d))
        dd += block.counts[i] * (theta_dd + hazard * (d1_dd - bend * d1_d * d1_d))
    return d, sd, dd


@reduction
def squares_in_sigma(window: Window) -> Three:
    """Q / 2, and its derivatives. The shocks sum to zero, so θ's second ones need no de-meaning."""
    drift, drift_s = trend(window, int(VALUE)), trend(window, int(S))
    value = s = ss = 0.0
    for k in range(window.state[0].blocks):
        block = window.blocks[k]
        for i in range(BLOCK):
            h, per_h = block.step[i], block.per_step[i]
            shock, shock_s = change(block, VALUE, i) - drift * h, change(block, S, i) - drift_s * h
            value += per_h * shock * shock
            s += per_h * shock * shock_s
            ss += per_h * (shock_s * shock_s + shock * change(block, SS, i))
    return 0.5 * value, s, ss


@reduction
def squares_in_delta(window: Window) -> Three:
    drift, drift_s = trend(window, int(VALUE)), trend(window, int(S))
    drift_d, d, sd, dd = trend(window, int(D)), 0.0, 0.0, 0.0
    for k in range(window.state[0].blocks):
        block = window.blocks[k]
        for i in range(BLOCK):
            h, per_h = block.step[i], block.per_step[i]
            shock, shock_s = change(block, VALUE, i) - drift * h, change(block, S, i) - drift_s * h
            shock_d = change(block, D, i) - drift_d * h
            d += per_h * shock * shock_d
            sd += per_h * (shock_s * shock_d + shock * change(block, SD, i))
            dd += per_h * (shock_d * shock_d + shock * change(block, DD, i))
    return d, sd, dd


@kernel
def evaluate_in_sigma(window: Window, sigma: float, delta: float) -> Jet:
    """With no derivatives in δ. The window is left holding the asset values at (σ, δ)."""
    state, j, j_s, j_ss = window.state[0], 0.0, 0.0, 0.0
    state.evaluations += 1
    for k in range(state.blocks):
        move_block(window, k, sigma, delta)
        value, s, ss = jacobian_in_sigma(window.blocks[k], sigma)
        j, j_s, j_ss = j + value, j_s + s, j_ss + ss
    state.sigma, state.delta = sigma, delta
    join_blocks(window)
    (q, q_s, q_ss), m, w = squares_in_sigma(window), state.steps, 1.0 / sigma
    return Jet(
        -m * (math.log(sigma) + _LOG_ROOT_TWO_PI) - 0.5 * state.log_steps - j - w * w * q,
        -m * w - j_s - w * w * (q_s - 2.0 * w * q),
        0.0,
        m * w * w - j_ss - w * w * (q_ss - 4.0 * w * q_s + 6.0 * w * w * q),
        0.0,
        0.0,
    )


@kernel
def with_delta(window: Window, at: Jet) -> Jet:
    """The window's last evaluation, with its derivatives in δ."""
    state, j_d, j_sd, j_dd = window.state[0], 0.0, 0.0, 0.0
    for k in range(state.blocks):
        d, sd, dd = jacobian_in_delta(window.blocks[k], state.sigma)
        j_d, j_sd, j_dd = j_d + d, j_sd + sd, j_dd + dd
    join_blocks(window)
    (q_d, q_sd, q_dd), w = squares_in_delta(window), 1.0 / state.sigma
    sd = -j_sd - w * w * (q_sd - 2.0 * w * q_d)
    return Jet(at.value, at.s, -j_d - w * w * q_d, at.ss, sd, -j_dd - w * w * q_dd)


@kernel
def evaluate(window: Window, sigma: float, delta: float) -> Jet:
    return with_delta(window, evaluate_in_sigma(window, sigma, delta))


@kernel
def riskless_volatility(window: Window) -> float:
    """The volatility of θ if the debt were riskless, V = E + K: exact for a sound firm."""
    for k in range(window.state[0].blocks):
        block = window.blocks[k]
        for i in range(BLOCK):
            block.theta[VALUE, i] = block.ceiling[i] + block.log_equity[i]
    join_blocks(window)
    return volatility(window)
