import math
import statistics
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import fsolve
from scipy.special import ndtr

from benchmarks import duan2002
from grid_dtd import InputError, fit, log_likelihood, simulate_firm
from tests.support import reference
from tests.support.shared import shared_data

METHODS = ["mle", "iterative", "two-equation", "naive", "proxy"]
TIME = np.cumsum(np.random.default_rng(0).integers(1, 3, 120)) / 250


@pytest.fixture(scope="module")
def firm():
    """Uneven steps, and a debt, rate and maturity that all vary."""
    ramp = np.linspace(0, 1, TIME.size)
    return simulate_firm(
        100,
        85 + 3 * ramp,
        0.02 + 0.01 * ramp,
        mu=0.05,
        sigma=0.25,
        time=TIME,
        maturity=2.5 - ramp,
        seed=4,
    )


def fit_firm(firm, method="mle"):
    return fit(
        firm.equity, firm.debt, firm.rate, time=firm.time, maturity=firm.maturity, method=method
    )


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e6])
def test_all_56_expected_fits_in_any_money_unit(unit):
    inputs = pd.read_csv(shared_data("expected/single_firm_inputs.csv")).groupby("case")
    expected = pd.read_csv(shared_data("expected/single_firm_fits.csv"))
    assert len(expected) == 56
    for row in expected.itertuples():
        days = inputs.get_group(row.case)
        ours = fit(
            days.equity * unit, days.debt * unit, days.rate, time=days.time, method=row.method
        )
        assert ours.sigma == pytest.approx(row.sigma, rel=1e-5), row
        assert ours.mu == pytest.approx(row.mu, abs=1e-5), row
        assert ours.asset_value == pytest.approx(row.asset_value * unit, rel=1e-4), row
        assert ours.loglik + (len(days) - 1) * np.log(unit) == pytest.approx(
            row.loglik, abs=1e-4
        ), row


def test_a_small_version_of_duans_monte_carlo_study():
    ours, gaps, implicit = duan2002.study(400, seed=1)
    assert gaps.stack().max() < duan2002.MOST_STANDARD_ERRORS
    assert gaps.stack().count() == 53
    assert implicit.loc["mean", "sigma"] < 0.25 < 0.295 < ours.loc["mean", "sigma"]


def test_the_likelihood_is_the_references(firm):
    days = firm.equity.to_numpy(), firm.debt.to_numpy(), firm.rate.to_numpy()
    book = np.linspace(90, 110, TIME.size)
    for mu in (None, -0.4):
        ours = log_likelihood(
            *days, sigma=0.4, mu=mu, time=TIME, maturity=firm.maturity, book_assets=book
        )
        assert ours == pytest.approx(
            reference.loglik(*days, np.diff(TIME), 0.4, book, mu, firm.maturity.to_numpy()),
            abs=1e-8,
        )


def test_standard_errors_are_the_delta_method_on_the_observed_information(firm):
    found, last = fit_firm(firm), firm.iloc[-1]
    days = firm.equity.to_numpy(), firm.debt.to_numpy(), firm.rate.to_numpy(), np.diff(TIME)

    def quantities(mu, sigma):
        value = reference.assets(last.equity, last.debt, last.rate, sigma, last.maturity)
        dtd = np.log(value / last.debt) / (sigma * np.sqrt(last.maturity))
        drift = dtd + (mu - sigma**2 / 2) * np.sqrt(last.maturity) / sigma
        spread = -np.log((value - last.equity) / last.debt) / last.maturity - last.rate
        return np.array([mu, sigma, value, dtd, drift, ndtr(-drift), spread])

    def loglik(mu, sigma):
        return reference.loglik(*days, sigma, mu=mu, maturity=firm.maturity.to_numpy())

    def gradient(function):
        return lambda *at: (
            np.array([function(*(at + h)) - function(*(at - h)) for h in 1e-4 * np.eye(2)]) / 2e-4
        )

    at = found.mu, found.sigma
    slopes, covariance = gradient(quantities)(*at), np.linalg.inv(-gradient(gradient(loglik))(*at))
    errors = np.sqrt(np.diag(slopes.T @ covariance @ slopes))
    names = ["mu", "sigma", "asset_value", "dtd", "dtd_drift", "pd", "credit_spread"]
    np.testing.assert_allclose([getattr(found, name) for name in names], quantities(*at), rtol=1e-9)
    np.testing.assert_allclose([getattr(found, f"{name}_se") for name in names], errors, rtol=1e-4)


# Four prices a quarter apart, and a debt of 150, worked with the standard library alone.
PRICES, QUARTERS = [100.0, 110.0, 99.0, 120.0], [0, 0.25, 0.5, 0.75]


def yearly_volatility(values):
    return statistics.stdev(math.log(b / a) for a, b in pairwise(values)) * 2


def test_naive_by_hand():
    equity_sigma = yearly_volatility(PRICES)
    sigma = 120 / 270 * equity_sigma + 150 / 270 * (0.05 + 0.25 * equity_sigma)
    found = fit(PRICES, 150, 0.03, time=QUARTERS, method="naive")
    assert (found.sigma, found.mu, found.asset_value) == pytest.approx((sigma, 0.2, 270))
    assert found.dtd_drift == pytest.approx((math.log(270 / 150) + 0.2 - sigma**2 / 2) / sigma)


def test_naive_takes_the_return_of_the_last_year_only():
    found = fit([50.0, 80.0, *PRICES, 130.0], 150, 0.03, time=np.arange(7) / 4, method="naive")
    assert found.mu == pytest.approx(0.3)


def test_proxy_by_hand():
    sigma = yearly_volatility([price + 150 for price in PRICES])
    found = fit(PRICES, 150, 0.03, time=QUARTERS, method="proxy")
    assert (found.sigma, found.dtd) == pytest.approx((sigma, math.log(270 / 150) / sigma))
    assert found.mu == pytest.approx(math.log(270 / 250) / 0.75 + sigma**2 / 2)
    assert found.asset_values.tolist() == [250, 260, 249, 270]


@pytest.mark.parametrize(("prices", "debt"), [(PRICES, 150), ([100.0, 30.0, 90.0, 20.0], 2000)])
def test_two_equations_against_a_general_solver(prices, debt):
    def equations(logs):
        value, sigma = np.exp(logs)
        volatility = sigma * value * ndtr(reference.d1(value, debt, 0.03, sigma, 2)) / prices[-1]
        return [
            reference.call(value, debt, 0.03, sigma, 2) / prices[-1] - 1,
            volatility / yearly_volatility(prices) - 1,
        ]

    found = fit(prices, debt, 0.03, time=QUARTERS, maturity=2, method="two-equation")
    value, sigma = np.exp(
        fsolve(equations, np.log([2 * prices[-1], yearly_volatility(prices)]), xtol=1e-12)
    )
    assert (found.asset_value, found.sigma) == pytest.approx((value, sigma), rel=1e-8)
    first = reference.assets(prices[0], debt, 0.03, sigma, 2)
    assert found.mu == pytest.approx(np.log(value / first) / 0.75 + sigma**2 / 2, rel=1e-7)


@pytest.mark.parametrize("method", METHODS[2:])
def test_a_simple_estimators_standard_error_matches_its_spread(method):
    """The last day is held fixed, as the standard error is conditional on it."""
    walks = np.random.default_rng(2).normal(0, 0.03, (1500, 100)).cumsum(axis=1)
    paths = np.exp(walks - walks[:, -1:])
    equities = 900 * paths - 40 if method == "proxy" else 50 * paths  # what each takes to diffuse
    fits = [fit(equity, 40, 0.02, method=method) for equity in equities]
    spread, claimed = np.std([f.sigma for f in fits]), np.mean([f.sigma_se for f in fits])
    assert claimed == pytest.approx(spread, rel=0.06)


@pytest.mark.parametrize("method", METHODS)
def test_series_in_series_out_and_a_readable_summary(firm, method):
    dated = firm.set_index(pd.bdate_range("2020-01-01", periods=len(firm)))
    found = fit_firm(dated, method)
    assert found.asset_values.index.equals(dated.index)
    assert found.asset_values.iloc[-1] == pytest.approx(found.asset_value)
    low, high = found.interval("pd", 0.9)
    assert 0 <= low < found.pd < high <= 1
    assert f"by {method}, on 120 days" in str(found)
    assert f"{found.sigma:.4g}" in str(found)


def test_without_debt_there_is_a_sigma_and_no_dtd():
    found = fit(PRICES, 0, 0.03, time=QUARTERS)
    assert found.sigma == pytest.approx(yearly_volatility(PRICES) * math.sqrt(2 / 3))
    assert math.isnan(found.dtd)


def test_a_failed_fit_says_so():
    found = fit([1.0, 5e-324, 1.0], 1, 0)
    assert (found.converged, math.isnan(found.dtd)) == (False, True)
    assert "not converged" in str(found)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"equity": [1, 2]}, "`equity`.*at least 3"),
        ({"equity": [1, np.nan, 2, 3]}, "`equity`.*position 1"),
        (
            {"equity": pd.Series(PRICES, pd.bdate_range("2020-01-01", periods=4)[::-1])},
            "oldest first",
        ),
        ({"equity": pd.Series(PRICES), "debt": pd.Series(PRICES, [3, 2, 1, 0])}, "`debt`.*indexes"),
        ({"debt": [1, 2]}, "`debt` has shape"),
        ({"debt": -1}, "`debt`"),
        ({"rate": "5%"}, "`rate`"),
        ({"time": [0, 1, 1, 2]}, "`time`.*position 2"),
        ({"time": pd.bdate_range("2020-01-01", periods=4)}, "`time` must be real numbers"),
        ({"maturity": 0}, "`maturity`"),
        ({"method": "cri"}, "`method`"),
    ],
)
def test_a_bad_argument_is_named(change, message):
    with pytest.raises(InputError, match=message):
        fit(**{"equity": PRICES, "debt": 150, "rate": 0.03} | change)


def test_the_simulator_is_seeded_and_has_the_moments_asked_for():
    path = simulate_firm(100, 50, 0.02, mu=0.3, sigma=0.2, time=np.arange(20_001) / 250, seed=1)
    returns = np.diff(np.log(path.assets))
    assert returns.std() * np.sqrt(250) == pytest.approx(0.2, rel=0.02)
    assert returns.mean() * 250 == pytest.approx(0.28, abs=0.07)
    assert path.head(250).equals(
        simulate_firm(100, 50, 0.02, mu=0.3, sigma=0.2, time=path.time[:250], seed=1)
    )
    with pytest.raises(InputError, match="`debt` has shape.*`time`"):
        simulate_firm(100, [1, 2], 0.02, mu=0.3, sigma=0.2)


def test_one_firm_needs_no_dask():
    code = "import sys, grid_dtd; grid_dtd.fit([1, 2, 3], 1, 0); print('dask' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_likely_slips_are_pointed_out():
    with pytest.warns(UserWarning, match="not percent"):
        fit(PRICES, 150, 3.0)
    with pytest.warns(UserWarning, match="Give `time`"):
        fit(pd.Series(PRICES, pd.date_range("2020-01-31", periods=4, freq="ME")), 150, 0.03)
    assert "at a bound" in str(fit([5.0] * 9, 150, 0.03))
