from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.special import ndtr
from scipy.stats import multivariate_normal, norm

from grid_dtd import InputError, asset_correlations, equity_value, fit, joint_default_probability

DATES = pd.bdate_range("2020-01-01", periods=1000)
TRUTH = np.array([[1, 0.6, -0.2], [0.6, 1, 0.1], [-0.2, 0.1, 1]])


@pytest.fixture(scope="module")
def equities():
    shocks = np.random.default_rng(5).multivariate_normal(np.zeros(3), TRUTH, len(DATES))
    assets = 100 * np.exp(0.2 * np.sqrt(0.004) * shocks.cumsum(axis=0))
    return pd.DataFrame(equity_value(assets, 80, 0.02, 0.2), DATES, list("ABC"))


@pytest.fixture(scope="module")
def fits(equities):
    return {name: fit(equity, 80, 0.02) for name, equity in equities.items()}


def test_correlations_are_recovered_within_their_standard_errors(fits):
    correlation, errors = asset_correlations(fits)
    assert list(correlation.index) == list(errors.columns) == list("ABC")
    assert (abs(correlation - TRUTH) <= 3 * errors + 1e-12).all(axis=None)
    np.testing.assert_allclose(errors, (1 - correlation**2) / np.sqrt(999), rtol=0.15, atol=1e-12)


def test_firms_are_aligned_on_the_days_they_share(equities, fits):
    late = fit(equities["B"][400:], 80, 0.02)
    returns = np.log(
        pd.concat([fits["A"].asset_values, late.asset_values], axis=1, sort=True).dropna()
    ).diff()
    assert asset_correlations([fits["A"], late])[0].iloc[0, 1] == pytest.approx(
        returns.corr().iloc[0, 1]
    )


@pytest.mark.parametrize("distances", [(0.5, 1.0), (3.0, 4.0), (9.0, 8.0)])
@pytest.mark.parametrize("other", ["B", "C"])
def test_two_firms_against_quadrature_far_into_the_tail(fits, distances, other):
    pair = [
        replace(fits[name], dtd_drift=d) for name, d in zip(("A", other), distances, strict=True)
    ]
    rho, (a, b) = asset_correlations(pair)[0].iloc[0, 1], distances

    def density(z):
        return norm.pdf(z) * ndtr((rho * z - b) / np.sqrt(1 - rho**2))

    exact, _ = quad(density, a, a + 10, epsabs=0)
    assert joint_default_probability(pair) == pytest.approx(exact, rel=1e-3, abs=0)


def test_three_firms_against_scipy_and_one_against_its_own_pd(fits):
    close = [replace(firm, dtd_drift=0.4) for firm in fits.values()]
    expected = multivariate_normal(cov=asset_correlations(close)[0], seed=0).cdf([-0.4] * 3)
    assert joint_default_probability(close) == pytest.approx(expected, abs=1e-4)
    assert joint_default_probability([fits["A"]]) == pytest.approx(fits["A"].pd, rel=1e-9)


def test_debts_due_at_different_times_are_less_correlated(equities):
    pair = [fit(equities["A"], 80, 0.02, maturity=1), fit(equities["B"], 80, 0.02, maturity=4)]
    rho = asset_correlations(pair)[0].iloc[0, 1] / 2
    at_the_money = [replace(firm, dtd_drift=0.0) for firm in pair]
    assert joint_default_probability(at_the_money) == pytest.approx(
        0.25 + np.arcsin(rho) / (2 * np.pi), rel=1e-4
    )


def test_unusable_fits_are_refused(equities, fits):
    early = fit(equities["B"][:5], 80, 0.02)
    with pytest.raises(InputError, match="5 days in common"):
        asset_correlations([fits["A"], early])
    with pytest.raises(InputError, match="end on the same day"):
        joint_default_probability([fits["A"], early])
    with pytest.raises(InputError, match="which days go together"):
        asset_correlations([fit(equities["A"].to_numpy()[skip:], 80, 0.02) for skip in (0, 20)])
    with pytest.raises(InputError, match="`fits` must be"):
        asset_correlations(equities)
