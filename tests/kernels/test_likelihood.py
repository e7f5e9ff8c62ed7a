import mpmath as mp
import numpy as np
import pytest

from grid_dtd.kernels.days import pack_days
from grid_dtd.kernels.likelihood import evaluate
from grid_dtd.kernels.steps import largest_jump
from grid_dtd.kernels.window import load, new_window
from tests.support import reference

DAYS = 12


def make_days(equity_level, fixed, other):
    """Everything varies from day to day, so that no term of a derivative can hide."""
    rng = np.random.default_rng(3)

    def wobble(size):
        return np.exp(rng.normal(0, size, DAYS))

    return np.array(
        [
            equity_level * wobble(0.05),
            fixed * wobble(0.01),
            other * wobble(0.01),
            0.02 * wobble(0.1),
            rng.integers(1, 5, DAYS) / 250,
            np.linspace(1.6, 0.9, DAYS),
            3 * wobble(0.01),
        ]
    )


def ours(days, sigma, delta):
    window = new_window(DAYS)
    load(window, pack_days(*days), 0, DAYS)
    return evaluate(window, sigma, delta)


@pytest.mark.parametrize(
    ("equity", "fixed", "other", "sigma", "delta"),
    [
        pytest.param(5.0, 1.0, 0.5, 0.25, 0.4, id="sound"),
        pytest.param(0.08, 0.0, 1.0, 0.04, 0.7, id="bank"),
        pytest.param(1e-3, 0.3, 1.0, 0.3, 0.5, id="distressed"),
        pytest.param(1e-6, 0.5, 1.0, 0.01, 0.5, id="equity a millionth of debt"),
        pytest.param(1e-6, 0.5, 1.0, 3.0, 0.5, id="and wild"),
        pytest.param(1e-4, 0.0, 1.0, 2.4, 1e-5, id="delta almost zero"),
        pytest.param(1.0, np.arange(DAYS) % 2, np.arange(DAYS) % 2, 0.6, 0.3, id="debt-free days"),
    ],
)
def test_value_gradient_and_hessian_match_high_precision_differences(
    equity, fixed, other, sigma, delta
):
    days = make_days(equity, fixed, other)
    with mp.workdps(70):
        h = mp.mpf(10) ** -18
        rows = [list(map(mp.mpf, day)) for day in days.T]
        f = {
            (i, j): reference.exact_loglik(rows, sigma + i * h, delta + j * h)
            for i in (-1, 0, 1)
            for j in (-1, 0, 1)
        }
        exact = [
            f[0, 0],
            (f[1, 0] - f[-1, 0]) / (2 * h),
            (f[0, 1] - f[0, -1]) / (2 * h),
            (f[1, 0] - 2 * f[0, 0] + f[-1, 0]) / h**2,
            (f[1, 1] - f[1, -1] - f[-1, 1] + f[-1, -1]) / (4 * h**2),
            (f[0, 1] - 2 * f[0, 0] + f[0, -1]) / h**2,
        ]
    np.testing.assert_allclose(ours(days, sigma, delta), list(map(float, exact)), rtol=1e-8)


def test_the_slope_in_delta_is_right_where_the_default_point_vanishes():
    days = make_days(0.2, 0.0, 1.0)
    with mp.workdps(70):
        rows, h = [list(map(mp.mpf, day)) for day in days.T], mp.mpf(10) ** -25
        at_zero, just_above = (reference.exact_loglik(rows, mp.mpf(0.4), d) for d in (0, h))
        exact = [float(at_zero), float((just_above - at_zero) / h)]
    found = ours(days, 0.4, 0.0)
    np.testing.assert_allclose([found.value, found.d], exact, rtol=1e-10)
    assert np.isfinite(found).all()


@pytest.mark.parametrize("day", [1, 63, 64, 65, 128, 199])
def test_the_largest_step_is_found_in_any_place_of_any_block(day):
    steps = np.random.default_rng(day).normal(0, 0.01, 200)
    steps[day] = 0.08
    window = new_window(200)
    load(window, pack_days(np.exp(steps.cumsum()), 0.0, 0.0, 0.0, 0.004), 0, 200)
    evaluate(window, 0.2, 0.0)
    squares = (steps[1:] - steps[1:].mean()) ** 2
    assert largest_jump(window) == pytest.approx((squares.max() / squares.sum(), day), rel=1e-12)
