"""From estimates to DTD and its relatives, with standard errors by the delta method."""

from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr

from grid_dtd.barrier.measures import default_measures
from grid_dtd.barrier.passage import Passage
from grid_dtd.estimators.methods import Estimates
from grid_dtd.kernels.days import Floats

DOMINANT_JUMP = 0.5  # of a window's variance; a Brownian motion's largest step has about 0.04

_AS_ESTIMATED = ("sigma", "sigma_se", "mu", "loglik", "jump_share")


def dtd_by_delta(estimates: Estimates, dtd: Floats, debt: Floats, other_debt: Floats) -> Floats:
    """dDTD/dδ at a maturity of a year, with σ following δ."""
    with np.errstate(all="ignore"):
        by_sigma = (estimates["asset_slope"] - dtd) * estimates["sigma_by_delta"]
        return (estimates["assets_by_delta"] - other_debt / debt + by_sigma) / estimates["sigma"]


def is_mostly_deltas(dtd_se: Any, dtd_se_total: Any) -> Any:
    """Whether δ's part of the total error is the larger."""
    return dtd_se_total > np.sqrt(2) * dtd_se


@np.errstate(all="ignore")
def credit_measures(
    estimates: Estimates, equity: Floats, debt: Floats, rate: Floats, maturity: Floats | float = 1.0
) -> dict[str, Floats]:
    """Measures on each window's last day. Those of default are NaN where there is no debt."""
    sigma, root_t = estimates["sigma"], np.sqrt(maturity)
    s = sigma * root_t
    log_cover = estimates["log_assets"] - np.log(np.where(debt > 0, debt, np.nan) / equity)
    dtd = log_cover / s
    dtd_drift = dtd + (estimates["mu"] - sigma**2 / 2) * root_t / sigma

    # ln(debt's value / K). Where V is implied it is Duan's ln((V − E) / K), uncancelled.
    x = log_cover + rate * maturity
    d1 = x / s + s / 2
    log_debt = np.logaddexp(log_ndtr(d1 - s), x + log_ndtr(-d1))
    return {
        **{name: estimates[name] for name in _AS_ESTIMATED},
        "asset_value": equity * np.exp(np.where(debt == 0, 0 * sigma, estimates["log_assets"])),
        "dtd": dtd,
        "dtd_se": np.abs(estimates["asset_slope"] / root_t - dtd) / sigma * estimates["sigma_se"],
        "dtd_drift": dtd_drift,
        "pd": ndtr(-dtd_drift),
        "credit_spread": np.maximum(-log_debt / maturity, 0.0),
    }


@np.errstate(all="ignore")
def further_errors(
    estimates: Estimates, measures: dict[str, Floats], rate: Floats, maturity: Floats
) -> dict[str, Floats]:
    """Of the `credit_measures`, the standard errors that a panel's rows do not store."""
    sigma, sigma_se, mu_noise = (estimates[name] for name in ("sigma", "sigma_se", "mu_noise"))
    asset_slope, mu_slope = estimates["asset_slope"], estimates["mu_slope"]
    root_t = np.sqrt(maturity)
    s, growth = sigma * root_t, estimates["mu"] - sigma**2 / 2
    dtd_slope = (asset_slope / root_t - measures["dtd"]) / sigma
    drift_slope = dtd_slope + (mu_slope - sigma - growth / sigma) * root_t / sigma

    x, log_debt = measures["dtd"] * s + rate * maturity, -measures["credit_spread"] * maturity
    d1 = x / s + s / 2
    vega = root_t * np.exp(x - d1**2 / 2 - log_debt) / np.sqrt(2 * np.pi)
    log_debt_slope = np.exp(x + log_ndtr(-d1) - log_debt) * asset_slope - vega
    return {
        "mu_se": np.hypot(mu_slope * sigma_se, mu_noise),
        "asset_value_se": np.abs(measures["asset_value"] * asset_slope) * sigma_se,
        "dtd_drift_se": np.hypot(drift_slope * sigma_se, mu_noise * root_t / sigma),
        "credit_spread_se": np.abs(log_debt_slope) / maturity * sigma_se,
    }


@np.errstate(all="ignore")
def barrier_measures(
    estimates: Estimates, equity: Floats, debt: Floats, rate: Floats, write_down: float
) -> dict[str, Floats]:
    """As `credit_measures`, for a panel's barrier model."""
    sigma, log_assets = estimates["sigma"], estimates["log_assets"]
    x = log_assets - np.log((1 - write_down) * np.where(debt > 0, debt, np.nan) / equity) + rate
    q, _ = Passage(x, rate - sigma**2 / 2, sigma, 1.0).chance()
    return {
        **{name: estimates[name] for name in _AS_ESTIMATED},
        **default_measures(x, sigma, estimates["mu"], q, write_down, 1.0),
        "asset_value": equity * np.exp(np.where(debt > 0, log_assets, 0 * sigma)),
        "dtd_se": np.abs(estimates["asset_slope"] - x / sigma) / sigma * estimates["sigma_se"],
    }
