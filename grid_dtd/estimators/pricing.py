"""Merton's formula and its inverse over plain arrays. NaN in gives NaN out."""

import math

import numpy as np

from grid_dtd.kernels.by_call import log_call
from grid_dtd.kernels.days import Floats, pack_days
from grid_dtd.kernels.inversion import MAX_SWEEPS, invert
from grid_dtd.kernels.jit import entry
from grid_dtd.kernels.window import BLOCK, Window, load, new_window

_BATCH = 256


@entry
def _call_shares(x: Floats, s: Floats, out: Floats) -> None:
    for i in range(x.size):
        out[i] = math.exp(log_call(x[i], s[i]))


@entry
def _log_assets(window: Window, days: Floats, out: Floats) -> None:
    for start in range(0, out.size, _BATCH):
        stop = min(start + _BATCH, out.size)
        load(window, days, start, stop)
        invert(window, 1.0, 0.0, int(MAX_SWEEPS))
        for t in range(stop - start):
            block, i = window.blocks[t // BLOCK], t % BLOCK
            out[start + t] = block.ceiling[i] - block.shortfall[i]


def equity_from_assets(assets: Floats, strike: Floats, total_volatility: Floats) -> Floats:
    """The strike is the discounted debt, and the total volatility is σ√T."""
    with np.errstate(divide="ignore"):
        x = np.log(assets / strike)
    shares = np.empty(x.size)
    _call_shares(x.flatten(), total_volatility.flatten(), shares)
    return assets * shares.reshape(x.shape)


def assets_from_equity(equity: Floats, strike: Floats, total_volatility: Floats) -> Floats:
    known = np.isfinite(equity + strike + total_volatility)
    # Only σ√T matters, so each value's own σ can ride in its maturity.
    days = pack_days(equity[known], strike[known], 0.0, 0.0, 1.0, total_volatility[known] ** 2)
    log_assets = np.empty(days.shape[1])
    _log_assets(new_window(_BATCH), days, log_assets)
    assets = np.full(equity.shape, np.nan)
    assets[known] = equity[known] * np.exp(log_assets)
    return assets
