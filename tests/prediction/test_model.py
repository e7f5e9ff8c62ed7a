import contextlib
import json

import numpy as np
import pandas as pd
import pytest

import grid_dtd
from grid_dtd import InputError
from grid_dtd.grid import fitting
from grid_dtd.prediction import model as models
from grid_dtd.prediction.sample import ask
from grid_dtd.prediction.statistics import intensity
from tests.support.defaults import ALPHA, BETA, known_intensities
from tests.support.shared import ROOT


def in_this_process(rows, events, until, horizon=3, covariates="dtd", winsorize=0.0):
    def fitter(_stage, design, months):
        return [intensity.fit_month(design, month + 1) for month in range(months)]

    question = ask(events, until, horizon, False, ())
    return models.calibrate(
        rows, question, covariates, winsorize, lambda: contextlib.nullcontext(fitter)
    )


def test_known_coefficients_are_recovered_and_their_intervals_cover():
    runs = 60
    found = pd.concat(
        in_this_process(*known_intensities(seed, months=24, persistence=1.0)).coefficients
        for seed in range(runs)
    )
    found["error"] = found["estimate"] - np.tile([*ALPHA, *BETA], 3 * runs)
    by_term = found.groupby(["part", "month", "term"])
    assert (by_term["error"].mean().abs() < 3.5 * by_term["error"].sem()).all()
    assert (by_term["se"].mean() / by_term["error"].std()).between(0.75, 1.3).all()
    assert 0.92 < (found["error"].abs() < 1.96 * found["se"]).mean() < 0.98


def test_probabilities_are_those_of_the_intensities():
    rows, events, until = known_intensities(1, firms=40_000, months=8, persistence=1.0)
    firms = pd.DataFrame({"firm_id": ["a", "b"], "date": "2011-01", "dtd": [0.0, 2.0]})
    found = in_this_process(rows, events, until, horizon=6).predict(firms)
    f, h = (np.exp(const + slope * firms["dtd"]) / 12 for const, slope in (ALPHA, BETA))
    truth = sum(np.exp(-k * (f + h)) * -np.expm1(-f) for k in range(6))
    np.testing.assert_allclose(found["pd_6"], truth, rtol=0.05)
    assert list(found) == ["firm_id", "date", *(f"pd_{k}" for k in range(1, 7))]


@pytest.mark.parametrize("seed", range(3))
def test_nothing_after_a_cutoff_changes_a_forecast_made_at_it(seed):
    def forecasts(rows, events):
        model = in_this_process(rows, events, until, 6, ["dtd", "size", "idiosyncratic"], 0.01)
        made = model.backtest([cutoff]).forecasts
        return made[made["date"] == cutoff].astype({"firm_id": str})[["firm_id", "pd"]]

    (rows, events, until), cutoff = known_intensities(seed, 1500), pd.Timestamp("2012-06-30")
    rng = np.random.default_rng(seed)
    rows = rows.assign(market_cap=rng.lognormal(size=len(rows)))
    events = events[events["event"] == "default"]  # so that exits are inferred
    # Some firms have a gap across the cutoff, which only later rows show not to be an exit.
    paused = rows["firm_id"].str.endswith("7") & rows["date"].between("2012-04", "2012-09")
    rows = rows[~paused]
    is_later, is_over = rows["date"] > cutoff, events["date"] <= cutoff
    later = rows[is_later & ~rows["firm_id"].str.endswith("7")]
    later = later.assign(dtd=50 * rng.normal(size=len(later)), market_cap=later["market_cap"] ** 3)
    newcomers = later.assign(firm_id="A" + later["firm_id"])
    shuffled = events[~is_over].assign(date=rng.permutation(events["date"][~is_over]))
    failures = rows.drop_duplicates("firm_id")[::9].assign(date=pd.Timestamp("2012-07-01"))
    failures = failures[["firm_id", "date"]].assign(event="default")
    other = pd.concat([rows[~is_later], later, newcomers]).sample(frac=1, random_state=seed)
    before, after = (
        forecasts(rows, events),
        forecasts(other, pd.concat([events[is_over], shuffled, failures])),
    )
    assert len(before) > 300
    np.testing.assert_array_equal(before, after)


def test_a_saved_model_gives_the_same_and_keeps_its_test(client, tmp_path):
    rows, events, until = known_intensities(0)
    model = grid_dtd.calibrate(rows, events, until=until, client=client)
    tested = model.backtest()
    assert tested.cutoffs == ["2011-12", "2012-12"]
    model.save(tmp_path / "model.json")
    opened = grid_dtd.open_model(tmp_path / "model.json")
    assert opened.predict(rows).equals(model.predict(rows))
    assert opened.coefficients.equals(model.coefficients)
    assert (repr(opened.backtest()), opened.summary) == (repr(tested), model.summary)
    assert (tmp_path / "model.json").stat().st_size < 10_000
    chosen = model.predict(rows, "F0003", "2010-02", "2010-03")
    assert chosen["date"].dt.month.tolist() == [2, 3]
    with pytest.raises(InputError, match="no data to test on"):
        opened.backtest(["2011-06"])


def test_a_released_model_opens():
    model = grid_dtd.open_model(ROOT / "tests/formats/model-1.json")
    found = model.predict(pd.DataFrame({"firm_id": ["a"], "date": ["2020-01-31"], "dtd": [1.0]}))
    assert found["pd_3"].item() == pytest.approx(0.037013000)
    assert model.backtest().scores["defaulters"] > 0


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda saved: saved | {"format_version": 99}, "Upgrade"),
        (lambda saved: saved | {"exit": saved["exit"][1:]}, "damaged"),
        (lambda saved: [saved], "not a model"),
    ],
)
def test_what_is_no_model_of_ours_is_refused(tmp_path, change, words):
    saved = json.loads((ROOT / "tests/formats/model-1.json").read_text())
    (tmp_path / "model").write_text(json.dumps(change(saved)))
    with pytest.raises(InputError, match=words):
        grid_dtd.open_model(tmp_path / "model")


def test_too_few_defaults_end_the_term_structure_or_refuse_the_model(tmp_path):
    rows, events, until = known_intensities(0, persistence=1.0)
    defaults = events[events["event"] == "default"].sort_values("date")
    early = defaults[defaults["date"] <= "2010-07-31"].groupby("date").head(2)
    whole = (
        rows.drop_duplicates("firm_id")
        .drop(columns="date")
        .merge(rows[["date"]].drop_duplicates(), how="cross")
    )
    model = in_this_process(whole, early, until, horizon=12)
    assert model.coefficients["month"].max() == 4
    assert "month 5 ahead has 4 defaults" in " ".join(model.summary["suspicious"])
    model.save(tmp_path / "no-exits")  # whose intensity is then zero
    assert grid_dtd.open_model(tmp_path / "no-exits").predict(rows).equals(model.predict(rows))
    with pytest.raises(InputError, match="has 4 defaults up to 2013-12, and a fit needs 5"):
        in_this_process(rows, defaults[:4], until)
    with pytest.raises(InputError, match="No walk-forward test"):
        model.backtest()


def test_with_few_exits_their_intensity_is_a_constant():
    rows, events, until = known_intensities(0)
    is_exit = events["event"] == "exit"
    model = in_this_process(rows, pd.concat([events[~is_exit], events[is_exit][-3:]]), until)
    [const, slope] = model.coefficients.query("part == 'exit' and month == 1")["estimate"]
    at_risk = model.summary["rows"] - model.summary["defaulters"]
    assert (-np.expm1(-np.exp(const) / 12), slope) == (pytest.approx(3 / at_risk), 0)


@pytest.mark.parametrize(
    ("covariates", "words"),
    [
        (["dtd", "twice"], "dtd, twice, one follows from the rest"),
        (["dtd", "rate"], "'rate' is 0.02 in all rows"),
        (["oracle"], "no maximum"),
        (["dtdd"], "Did you mean 'dtd'"),
        ([], "must name some"),
    ],
)
def test_covariates_that_cannot_be_fitted_are_refused(covariates, words):
    rows, events, until = known_intensities(0)
    failed = events["firm_id"][events["event"] == "default"]
    oracle = rows["firm_id"].isin(failed) & ~rows.duplicated("firm_id", keep="last")
    rows = rows.assign(twice=2 * rows["dtd"] + 1, rate=0.02, oracle=oracle)
    with pytest.raises(InputError, match=words):
        in_this_process(rows, events, until, covariates=covariates)


def test_an_absurd_covariate_is_fitted_unclipped():
    rows, events, until = known_intensities(0)
    safe = ~rows["firm_id"].isin(events["firm_id"]) & (rows.index % 50 == 0)
    model = in_this_process(rows.assign(dtd=rows["dtd"].mask(safe, 137.0)), events, until)
    slope = model.coefficients.query("part == 'default' and month == 1").iloc[1]
    assert abs(slope["estimate"] - ALPHA[1]) < 3 * slope["se"]


def test_fits_go_on_when_the_rows_are_lost_with_a_worker(client, monkeypatch):
    def restart_once(_client):
        if not restarted:
            restarted.append(client.restart_workers(list(client.nthreads())))

    rows, events, until = known_intensities(0, 20_000)
    restarted = []
    monkeypatch.setattr(fitting, "require_health", restart_once)
    model = grid_dtd.calibrate(rows, events, until=until, client=client, winsorize=0)
    assert restarted
    pd.testing.assert_frame_equal(
        model.coefficients, in_this_process(rows, events, until, 12).coefficients
    )
