import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grid_dtd.estimators.mle import best_sigma
from grid_dtd.estimators.stage_one import fit_stage_one
from grid_dtd.kernels import optimizer
from grid_dtd.kernels.days import pack_days
from grid_dtd.kernels.inversion import slide
from grid_dtd.kernels.likelihood import evaluate
from grid_dtd.kernels.window import load, new_window
from tests.support import reference


def window_on(days):
    window = new_window(days.shape[1])
    load(window, days, 0, days.shape[1])
    return window


def model_firm(seed, size=500, sigma=0.2, delta=0.4):
    """Other liabilities move every day, so that δ is well identified."""
    rng = np.random.default_rng(seed)
    assets = 100 * np.exp(rng.normal(0, sigma / np.sqrt(250), size).cumsum())
    other = 60 * np.exp(rng.normal(0, 0.03, size))
    return reference.call(assets, 30 + delta * other, 0.02, sigma), other


def model_days(seed, **options):
    equity, other = model_firm(seed, **options)
    return pack_days(equity, 30.0, other, 0.02, 0.004)


def rough_days(seed, leverage):
    """Fat tails, a crash and jumps in debt: nothing that the model describes."""
    rng = np.random.default_rng(seed)
    returns = rng.standard_t(3, 250) * rng.uniform(0.005, 0.1)
    returns[rng.integers(250)] -= rng.uniform(0, 2)
    debt = leverage * np.exp(np.repeat(rng.normal(0, 10 ** rng.uniform(-3, 0), 5), 50))
    return pack_days(np.exp(returns.cumsum()), debt * rng.integers(2), debt, 0.02, 0.004)


def test_sigma_is_the_one_that_scipy_finds():
    equity, other = model_firm(1, size=120)
    found = best_sigma(window_on(pack_days(equity, 30.0, other, 0.02, 0.004)), 0.9)
    expected = reference.best_sigma(equity, 30 + 0.9 * other, 0.02, np.full(119, 0.004))
    assert found.sigma == pytest.approx(expected, rel=1e-6)


def test_both_parameters_are_recovered_from_simulation():
    peaks = [
        optimizer.climb(window_on(model_days(seed)), 0.5, 0.9, 0.0, 1.0) for seed in range(200)
    ]
    for values, truth in (([p.sigma for p in peaks], 0.2), ([p.delta for p in peaks], 0.4)):
        assert abs(np.mean(values) - truth) < 4 * np.std(values) / np.sqrt(200)
        assert np.std(values) < 0.1 * truth


@settings(max_examples=300)
@given(st.integers(0, 10**6), st.floats(-3, 6))
def test_no_sigma_on_a_fine_grid_beats_the_estimate(seed, log_leverage):
    window = window_on(rough_days(seed, 10**log_leverage))
    peak = best_sigma(window, 0.5)
    heights = [evaluate(window, sigma, 0.5) for sigma in np.geomspace(1e-4, 10, 60)]
    assert peak.converged
    assert np.isfinite(heights).all()
    assert max(height.value for height in heights) <= peak.loglik + 1e-7


@settings(max_examples=100)
@given(st.integers(0, 10**6), st.floats(-2, 4))
def test_a_firms_first_estimate_is_the_highest_point_over_delta(seed, log_leverage):
    days = rough_days(seed, 10**log_leverage)
    [sigma], [delta], _ = fit_stage_one(days, *np.array([[0], [0], [0], [250]]), 0.05)
    window = window_on(days)
    profile = [best_sigma(window, d).loglik for d in np.linspace(0, 1, 41)]
    assert evaluate(window, sigma, delta).value >= max(profile) - 1e-6


@pytest.mark.parametrize(("low", "high"), [(0.0, 1.0), (0.7, 0.8), (0.1, 0.2), (0.5, 0.5)])
def test_the_backup_finds_the_same_peak_as_newton(low, high):
    window, start = window_on(model_days(5)), (low + high) / 2
    newton = optimizer.newton(window, 0.6, start, low, high, optimizer.MAX_NEWTON_STEPS)
    backup = optimizer.bracket(window, 0.6, start, low, high)
    assert newton.converged
    assert backup[:-1] == pytest.approx(newton[:-1], rel=1e-8)
    assert backup.curvature == pytest.approx(newton.curvature, rel=1e-4)  # a step earlier
    assert (newton.delta in (low, high)) == (backup.delta in (low, high)) == (high - low < 1)


def test_the_backup_takes_over_where_newton_runs_out_of_steps(monkeypatch):
    window = window_on(model_days(5))
    expected = optimizer.climb(window, 0.6, 0.9, 0.0, 1.0)
    assert window.state["backups"] == 0
    monkeypatch.setattr(optimizer, "MAX_NEWTON_STEPS", 2)
    found = optimizer.climb.py_func(window, 0.6, 0.9, 0.0, 1.0)
    assert found[:-1] == pytest.approx(expected[:-1], rel=1e-8)
    assert window.state["backups"] == 1


@pytest.mark.parametrize(("daily_move", "bound"), [(0.0, 1e-4), (3.0, 10.0)])
def test_sigma_stops_exactly_on_its_bounds(daily_move, bound):
    window = window_on(pack_days(np.exp(daily_move * (np.arange(60) % 2)), 0.0, 0.0, 0.0, 0.004))
    assert (
        best_sigma(window, 0.0).sigma
        == optimizer.bracket(window, 0.3, 0.0, 0.0, 0.0).sigma
        == bound
    )


def test_a_failed_month_has_no_vote_and_leaves_the_band_where_it_was():
    first, later = model_days(1, delta=0.2), model_days(2, delta=0.9)
    days = np.hstack([first, np.full_like(first, np.nan), later])
    start = np.array([0, 500, 1000])
    _, delta, _ = fit_stage_one(days, np.zeros(3, int), np.arange(3), start, start + 500, 0.05)
    assert delta[0] == pytest.approx(0.2, abs=0.06)
    assert np.isnan(delta[1])
    assert delta[2] == delta[0] + 0.05


@pytest.mark.parametrize(("start", "stop"), [(0, 300), (0, 321), (21, 321), (64, 320), (299, 500)])
def test_a_window_that_slides_is_the_window_loaded_afresh(start, stop):
    days, window = model_days(4), new_window(500)
    load(window, days, 0, 300)
    evaluate(window, 0.25, 0.6)
    slide(window, days, start, stop)
    swept = window.state["days_swept"].item()
    found = evaluate(window, 0.25, 0.6)
    assert window.state["days_swept"] == swept
    assert found == pytest.approx(evaluate(window_on(days[:, start:stop].copy()), 0.25, 0.6), 1e-8)
