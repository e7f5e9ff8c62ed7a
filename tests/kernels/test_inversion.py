import itertools

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grid_dtd import InputError, equity_value, implied_assets
from grid_dtd.kernels import window as w
from grid_dtd.kernels.days import pack_days
from grid_dtd.kernels.inversion import MAX_SWEEPS, invert
from grid_dtd.kernels.likelihood import evaluate
from tests.support import reference


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


@pytest.mark.parametrize("sigma", [1e-4, 0.01, 0.3, 2.0, 10.0])
def test_asset_values_match_mpmath_from_no_debt_to_no_equity(sigma):
    equities = [1e12, 1e3, 1.0, 0.05, 1e-3, 1e-6, 1e-12, 1e-40]
    with mp.workdps(70):
        for equity, maturity in itertools.product(equities, [0.1, 1.0, 5.0]):
            exact = reference.exact_assets(equity, 1.0, 0.03, sigma, maturity)
            found = implied_assets(equity, 1.0, 0.03, sigma, maturity)
            # V is E·exp(y), and y is rounded in its own last place.
            assert abs(found / exact - 1) < 1e-15 * (4 + abs(np.log(equity)))


def test_a_root_beyond_the_reach_of_halley_is_bisected():
    with mp.workdps(70):
        exact = reference.exact_assets(1e-250, 1.0, 0.0, 0.2)
    assert implied_assets(1e-250, 1.0, 0.0, 0.2) == pytest.approx(float(exact), rel=1e-12)


def test_bisection_leaves_the_window_as_halley_does():
    equity = np.geomspace(100, 1e-6, 70)
    days = pack_days(equity, 1.0, 0.5, 0.02, 0.004)
    solved = []
    for max_sweeps in (MAX_SWEEPS, 0):
        window = w.new_window(70)
        w.load(window, days, 0, 70)
        invert(window, 0.25, 0.4, max_sweeps)
        solved.append(window)
    halley, bisected = solved
    assert (halley.state["bisections"], bisected.state["bisections"]) == (0, 2)
    for name in ("shortfall", "d1", "cdf", "hazard", "debt_share"):
        np.testing.assert_allclose(bisected.blocks[name], halley.blocks[name], 1e-9, 1e-13)


def assert_solved(window, days, sigma, delta):
    """A window holds what Halley's method, taken to the last digit, gives."""
    exact = w.new_window(days.shape[1])
    w.load(exact, days, 0, days.shape[1])
    invert(exact, sigma, delta, MAX_SWEEPS)
    ours, theirs = (one.blocks[:1] for one in (window, exact))
    np.testing.assert_allclose(ours["shortfall"], theirs["shortfall"], 0, 1e-14 + 1e-9 * sigma)
    np.testing.assert_allclose(ours["hazard"], theirs["hazard"], 1e-9, 1e-9)
    for name in ("cdf", "debt_share"):
        np.testing.assert_allclose(ours[name], theirs[name], 1e-9, 1e-9)


@settings(max_examples=500)
@given(powers_of_ten(-3.5, 0.8), st.floats(-3, 9), st.floats(-1, 1), powers_of_ten(-6, -1))
def test_every_shorter_way_to_the_asset_values_agrees_with_halleys(sigma, distance, sign, move):
    """From no guess, and then after a move of any length, at every distance from default."""
    maturity = np.linspace(1.3, 0.7, 60)
    s = sigma * np.sqrt(maturity)
    assets = np.exp(s * (distance + np.linspace(0, 1, 60) + s / 2))
    days = pack_days(equity_value(assets, 1, 0, sigma, maturity), 0.5, 1.0, 0.0, 0.004, maturity)
    window = w.new_window(60)
    w.load(window, days, 0, 60)
    for point in ((sigma, 0.5), (sigma * (1 + sign * move), 0.5), (sigma, 0.5 + sign * move)):
        evaluate(window, *point)
        assert_solved(window, days, *point)


def test_equity_value_matches_mpmath_deep_out_of_the_money():
    with mp.workdps(50):
        for assets, sigma in itertools.product([0.05, 0.5, 0.99, 1.0, 3.0, 1e6], [0.1, 0.5, 4.0]):
            exact, _ = reference.exact_call(assets, 1.0, 0.01, sigma)
            assert abs(equity_value(assets, 1.0, 0.01, sigma) / exact - 1) < 1e-12


@given(powers_of_ten(-6, 6), powers_of_ten(-3, 1), st.floats(-0.02, 0.3), powers_of_ten(-1, 1.3))
def test_pricing_undoes_inversion(equity, sigma, rate, maturity):
    assets = implied_assets(equity, 1.0, rate, sigma, maturity)
    assert equity_value(assets, 1.0, rate, sigma, maturity) == pytest.approx(equity, rel=1e-9)


def test_ibm_at_the_end_of_2011():
    assert implied_assets(216_724, 51_485, 0.0012, 0.1840194) == pytest.approx(268_147.5, abs=0.5)


def test_ibm_in_duan_and_wang():
    assets = implied_assets(216_724, 50_800.5, 0.0012, 0.1851)
    assert assets == pytest.approx(267_464, abs=1)
    assert np.log(assets / 50_800.5) / 0.1851 == pytest.approx(8.9748, abs=0.003)


def test_without_debt_the_assets_are_the_equity():
    assert implied_assets(7.5, 0, 0.02, 10) == equity_value(7.5, 0, 0.02, 10) == 7.5


@pytest.mark.parametrize("formula", [implied_assets, equity_value])
def test_arguments_broadcast_and_nan_passes_through(formula):
    values = formula(pd.Series([5.0, np.nan, 9.0]), [[1.0], [4.0]], 0.01, 0.3)
    assert np.isnan(values).tolist() == [[False, True, False]] * 2
    assert values[1, 2] == pytest.approx(formula(9.0, 4.0, 0.01, 0.3), rel=1e-14)
    assert formula([], 1, 0, 1).shape == (0,)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ((0, 1, 0, 0.2), "equity"),
        ((1, [1, -1], 0, 0.2), "`debt`.*position 1"),
        ((1, 1, np.inf, 0.2), "rate"),
        ((1, 1, 0, 0), "sigma"),
        ((1, 1, 0, 0.2, "long"), "maturity"),
        (([1, 2], [1, 2, 3], 0, 0.2), r"`equity` \(2,\), `debt` \(3,\)"),
    ],
)
def test_a_bad_argument_is_named(arguments, named):
    with pytest.raises(InputError, match=named):
        implied_assets(*arguments)
