import math

import mpmath as mp
import numpy as np
import pytest

from grid_dtd.kernels import elementary, normal

ULP = 2.0**-52


@pytest.fixture(autouse=True)
def _precision():
    with mp.workdps(50):
        yield


def relative_error(value, exact):
    return float(abs(mp.mpf(value) / exact - 1))


def test_exp_is_within_an_ulp_or_two():
    for x in [*np.linspace(-708, 709, 1501), *np.linspace(-1, 1, 501)]:
        assert relative_error(elementary.exp(x), mp.exp(x)) < 2 * ULP


def test_log_is_within_an_ulp_or_two():
    for x in [*np.geomspace(1e-307, 1e308, 1500), *np.linspace(0.5, 2, 500), 1 + ULP, 1 - 1e-12]:
        assert relative_error(elementary.log(x), mp.log(x)) < 2 * ULP


def test_edges_of_exp_and_log():
    assert (elementary.exp(-1e4), elementary.exp(-math.inf), elementary.log(1.0)) == (0, 0, 0)
    assert all(math.isnan(elementary.log(x)) for x in (0.0, -1.0, math.nan))
    assert math.isnan(elementary.exp(math.nan))


def test_mills_ratio_far_into_the_tail():
    for z in [*np.linspace(0, 40, 801), *np.geomspace(40, 1e9, 100)]:
        assert relative_error(normal.mills_ratio(z), mp.ncdf(-z) / mp.npdf(z)) < 5 * ULP


def test_the_short_forms_give_the_density_and_the_tails_area():
    for z in np.linspace(0, 25, 1001):
        assert relative_error(normal.short_density(z), mp.npdf(z)) < 1e-11
    for z in [*np.linspace(0, 10, 501), *np.geomspace(10, 1e9, 50)]:
        assert abs(normal.density(z) * normal.short_mills_ratio(z) - mp.ncdf(-z)) < 2e-12


def test_density_and_distribution_down_to_underflow():
    for d in np.linspace(-37, 37, 1481):
        allowed = (5 + d * d / 2) * ULP  # rounding d² costs that much, whatever the method
        pdf = normal.density(d)
        assert relative_error(pdf, mp.npdf(d)) < allowed
        assert relative_error(normal.scaled_cdf(d, 1.0, pdf), mp.ncdf(d)) < allowed


def test_log_distribution_beyond_underflow():
    for d in [*-np.geomspace(1e-3, 1e6, 200), *np.linspace(0, 8, 50)]:
        assert relative_error(normal.log_cdf(d), mp.log(mp.ncdf(d))) < 50 * ULP
