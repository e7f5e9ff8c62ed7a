import mpmath
import numpy as np
import pandas as pd
import pytest

from grid_dtd.barrier.measures import default_measures
from grid_dtd.barrier.passage import Passage
from grid_dtd.barrier.prices import Terms, implied_assets
from grid_dtd.barrier.vasicek import RateModel
from tests.support.shared import shared_data


def priced(assets, terms, sigma, rho=0.0):
    chance = terms.chance(np.array([[sigma]]), np.array([[rho]]))
    return terms.equity(np.array([assets]), np.array([0]), chance)


def terms_of(debt, rate, maturity, *rest):
    return Terms(*np.array([[debt], [rate], [maturity]], float), *rest)


@pytest.mark.parametrize("model", ["constant", "vasicek"])
def test_the_expected_prices(model):
    cases = pd.read_csv(shared_data("expected/barrier_prices.csv")).query(f"model == '{model}'")
    found = []
    for case in cases.itertuples():
        rates = RateModel(case.kappa, case.alpha, case.eta, "history", case.lam)
        rest = case.write_down, case.barrier, rates if model == "vasicek" else None
        terms = terms_of(case.debt, case.rate, case.maturity, *rest)
        equity, delta, q = priced(case.assets, terms, case.sigma, case.rho)
        x = np.log(case.assets / terms.barrier)
        measures = default_measures(x, case.sigma, case.mu, q, case.write_down, case.maturity)
        prices = {"bond": terms.riskless / case.debt, "equity": equity, "delta": delta, "q": q}
        found.append(pd.DataFrame(prices | measures))
    by_collocation = {"q": 1e-5, "credit_spread": 1e-4, "equity": 1e-3, "delta": 1e-3}
    for name, ours in pd.concat(found).items():
        tolerance = by_collocation.get(name, 1e-9) if model == "vasicek" else 1e-9
        np.testing.assert_allclose(ours, cases[name], rtol=1e-9, atol=tolerance, err_msg=name)


@pytest.mark.parametrize("rates", [None, RateModel(0.5, 0.08, 0.04)])
def test_equity_is_what_simulated_first_passages_give(rates):
    """Between two points of a path, the chance of a touch is a Brownian bridge's."""
    assets, debt, share, write_down, sigma, rho, rate, years = (
        110,
        100,
        0.95,
        0.6,
        0.2,
        -0.6,
        0.02,
        2,
    )
    rng, paths, h = np.random.default_rng(0), 100_000, years / 100
    x, r = np.full(paths, np.log(assets / (share * debt))), np.full(paths, rate)
    clear, log_discount = np.ones(paths), np.zeros(paths)
    for _ in range(100):
        own, shared = np.sqrt(h) * rng.normal(size=(2, paths))
        moved = r + rates.kappa * (rates.alpha - r) * h + rates.eta * shared if rates else r
        interest = (r + moved) / 2 * h
        after = x + interest - sigma**2 / 2 * h + sigma * (np.sqrt(1 - rho**2) * own + rho * shared)
        clear *= -np.expm1(-2 * x.clip(0) * after.clip(0) / (sigma**2 * h))
        x, r, log_discount = after, moved, log_discount - interest
    equity = assets - debt * np.exp(log_discount) * (1 - write_down * (1 - clear))
    terms, error = (
        terms_of(debt, rate, years, write_down, share, rates),
        equity.std() / np.sqrt(paths),
    )
    assert priced(assets, terms, sigma, rho)[0].item() == pytest.approx(
        equity.mean(), abs=3 * error
    )
    if rates:  # the check can tell that the correlation matters
        assert abs(priced(assets, terms, sigma, 0.0)[0].item() - equity.mean()) > 5 * error


@pytest.mark.parametrize("x", [1e-4, 0.01, 1.0, 8.0])
@pytest.mark.parametrize("drift", [-1e6, -40.0, -7.0, -2.0, 0.0, 0.3, 5.0])
def test_survival_keeps_its_digits_in_the_tails(x, drift):
    def exact(nu):
        s = mpmath.mpf(0.2) * mpmath.sqrt(2)
        m = mpmath.exp(-2 * nu * x / mpmath.mpf(0.2) ** 2) * mpmath.ncdf((2 * nu - x) / s)
        return -mpmath.log(mpmath.ncdf((x + 2 * nu) / s) - m) - (2 * nu / s) ** 2 / 2

    with mpmath.workdps(80), np.errstate(all="ignore"):
        wanted = [float(mpmath.diff(exact, mpmath.mpf(drift), order)) for order in range(3)]
        found = Passage(np.array(x), drift, 0.2, 2.0).tilt()
    np.testing.assert_allclose(found[:2], wanted[:2], rtol=1e-7, atol=1e-7)
    assert found[2] == pytest.approx(wanted[2], rel=0.003)


def test_equity_has_one_root_or_two_or_none():
    terms = Terms(*np.array([[100.0], [0.03], [1.0]]).repeat(3, axis=1), 0.5, 1.0)
    equity, sigma = np.array([80.0, 30.0, 1.0]), np.array([[0.1]])
    roots = implied_assets(equity, terms, sigma, 0 * sigma)
    assert np.isfinite(roots.assets[0]).sum(axis=1).tolist() == [1, 2, 0]
    assert roots.slope[0, 1, 1] < 0 < roots.slope[0, 1, 0]
    for day, root in ((0, 0), (1, 0), (1, 1)):
        assert priced(roots.assets[0, day, root], terms, 0.1)[0] == pytest.approx(
            equity[day], 1e-12
        )
