from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import grid_dtd
from benchmarks import barrier_study
from grid_dtd import InputError
from grid_dtd.firm.barrier import likelihood_of
from grid_dtd.firm.history import make_history
from tests.support.shared import shared_data

METHOD = "longstaff-schwartz"
RELATIVE = ["sigma", "asset_value"]
ABSOLUTE = ["mu", "rho", "dtd", "dtd_drift", "credit_spread"]


def fitted(case, **options):
    days = pd.read_csv(shared_data("expected/single_firm_inputs.csv")).query("case == @case")
    columns = (days[name] for name in ("equity", "debt", "rate"))
    return grid_dtd.fit(*columns, time=days["time"], method=METHOD, **options)


def assert_as_expected(fit, case, relative, loglik, absolute, errors):
    def check(name, rtol, atol):
        np.testing.assert_allclose(
            getattr(fit, name), case[name], rtol, atol, err_msg=f"{case['case']} {name}"
        )

    assert (fit.status, fit.converged) == (case["status"], case["status"] == "ok"), case["case"]
    check("loglik", 0, 1e-2 if fit.status == "fold" else loglik)
    for name in RELATIVE + ABSOLUTE:
        check(name, *((relative, 0) if name in RELATIVE else (0, absolute)))
        scale = fit.asset_value if name == "asset_value" and fit.rate_model else 1
        check(f"{name}_se", errors, 1e-6 * scale)


@pytest.mark.parametrize(("barrier", "write_down"), [(None, 0.1), (None, 0.5), (1.0, 0.5)])
def test_real_windows_at_a_constant_rate(barrier, write_down):
    cases = pd.read_csv(shared_data("expected/barrier_fits.csv")).fillna({"barrier": 0})
    cases = cases.query(
        f"model == 'constant' and barrier == {barrier or 0} and write_down == @write_down"
    )
    assert len(cases) == 28
    for _, case in cases.iterrows():
        fit = fitted(case["case"], barrier=barrier, write_down=write_down)
        assert_as_expected(fit, case, 1e-5, 1e-5, 1e-3, 0.01)
        assert ("`barrier`" in repr(fit)) == (fit.status in ("fold", "no_root"))


@pytest.mark.parametrize("eta_from", ["window", "history"])
def test_real_windows_with_vasiceks_rates(eta_from):
    cases = pd.read_csv(shared_data("expected/barrier_fits.csv")).query("eta_from == @eta_from")
    yields = pd.read_csv(
        shared_data("us_financials/rates.csv"), parse_dates=["date"], index_col="date"
    )
    assert len(cases) == 28
    for _, case in cases.iterrows():
        model = grid_dtd.fit_vasicek(yields["rate"][: case["case"][-8:]], eta_from=eta_from)
        fit = fitted(case["case"], rate_model=model)
        model = fit.rate_model
        assert model.kappa == pytest.approx(case["kappa"], abs=1e-4)
        assert model.kappa * model.alpha == pytest.approx(case["kappa"] * case["alpha"], abs=1e-5)
        assert model.eta == pytest.approx(case["eta"], rel=1e-4)
        assert_as_expected(fit, case, 1e-3, 5e-3, 5e-3, 0.03)


def test_the_sum_over_roots_is_that_of_every_path():
    equity, sigma, h = np.array([24.0, 23.9, 23.95, 60.0, 24.1, 23.92]), 0.1, 0.5
    likelihood = likelihood_of(
        make_history(equity, 100, 0.03, h * np.arange(6), 1.0), 0.5, 1.0, None
    )
    found = likelihood.at(np.array([sigma]), np.zeros(1))
    assets, slope = found.roots.assets[0], found.roots.slope[0]
    assert np.isfinite(assets).sum() == 11

    def total(mu):
        nu, density, years = mu - sigma**2 / 2, 0.0, 5 * h
        for path in product(range(2), repeat=6):
            v = assets[range(6), path]
            u, s = np.log(v / 100), sigma * np.sqrt(years)
            steps = (
                norm.pdf(np.diff(u), nu * h, sigma * np.sqrt(h))
                / (v * abs(slope[range(6), path]))[1:]
            )
            steps *= 1 - np.exp(-2 * u[1:] * u[:-1] / (sigma**2 * h))
            reflected = np.exp(-2 * nu * u[0] / sigma**2) * norm.cdf((nu * years - u[0]) / s)
            density += np.nan_to_num(steps.prod() / (norm.cdf((u[0] + nu * years) / s) - reflected))
        return np.log(density)

    assert found.loglik[0] == pytest.approx(total(found.mu[0]), abs=1e-9)
    assert found.loglik[0] >= max(map(total, np.linspace(-0.5, 0.5, 41)))


@pytest.mark.parametrize(
    ("name", "runs"), list(zip(barrier_study.DESIGNS, (40, 10, 16), strict=True))
)
def test_the_studies_in_a_small_size(name, runs):
    design = barrier_study.DESIGNS[name]
    found = pd.DataFrame(
        barrier_study.one_run(design, s) for s in np.random.SeedSequence(1).spawn(runs)
    )
    table = barrier_study.compare(design, found)
    assert table["standard errors"].max() < barrier_study.MOST_STANDARD_ERRORS, table


def test_days_with_no_debt_have_no_barrier():
    equity = grid_dtd.simulate_firm(100, 0, 0.03, mu=0.05, sigma=0.25, seed=0)["equity"]
    ours, merton = (grid_dtd.fit(equity, 0, 0.03, method=method) for method in (METHOD, "mle"))
    for name in ("sigma", "mu", "loglik", "sigma_se", "jump_share"):
        assert getattr(ours, name) == pytest.approx(getattr(merton, name), rel=1e-4)
    assert np.isnan([ours.dtd, ours.pd, ours.credit_spread]).all()


def test_a_price_that_never_moves_ends_at_a_bound():
    fit = grid_dtd.fit(np.full(50, 100.0), 50, 0.03, method=METHOD)
    assert (fit.status, fit.converged, fit.sigma) == ("bound", False, 1e-4)
    assert "Check the prices" in fit.message


def test_bad_arguments_are_named():
    equity, yields = np.linspace(90, 100, 50), 0.03 + np.sin(np.arange(50)) / 1000
    model = grid_dtd.fit_vasicek(yields)
    for options, words in (
        ({"barrier": 0.9, "method": "mle"}, "need method='longstaff-schwartz'"),
        ({"write_down": 1}, "`write_down`"),
        ({"barrier": -1}, "`barrier`"),
        ({"rate_model": (0.2, 0.05, 0.01)}, "fit_vasicek"),
        ({"rate_model": model}, "each day's one-year yield"),
    ):
        with pytest.raises(InputError, match=words):
            grid_dtd.fit(equity, 80, 0.03, **{"method": METHOD} | options)
    for given, words in ((100 * yields, "percent"), (yields[:5], "at least 20")):
        with pytest.raises(InputError, match=words):
            grid_dtd.fit_vasicek(given)
    with pytest.raises(InputError, match="Merton's model"):
        grid_dtd.joint_default_probability(
            [grid_dtd.fit(equity + 100 * yields, 80, 0.03, method=METHOD)]
        )
