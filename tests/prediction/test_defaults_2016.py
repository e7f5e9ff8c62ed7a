"""Real firms and their failures, against an independent statsmodels program."""

import numpy as np
import pandas as pd
import pytest

import grid_dtd
from grid_dtd.prediction import evaluation
from grid_dtd.prediction.history import load_history
from grid_dtd.prediction.model import fit_of
from grid_dtd.prediction.rows import rows_of
from grid_dtd.prediction.sample import ask
from tests.support.shared import shared_data

UNTIL = "2017-03"
MODELS = {
    "dtd": ["dtd_cri"],
    "accounts": ["dtd_cri", "ni_ta", "liquidity", "size"],
    "trend": ["dtd_level", "dtd_trend"],
}


def assert_matches(ours, theirs):
    ours = pd.DataFrame(ours)
    names = ours.columns.intersection(theirs.select_dtypes("number").columns)
    assert len(names) >= 2
    np.testing.assert_allclose(ours[names].astype(float), theirs[names], rtol=1e-6, atol=0)


@pytest.mark.parametrize("horizon", [1, 3, 6, 12])
def test_accuracy_and_deciles(panel, events_2016, expected, horizon):
    accuracy, deciles = (
        expected(n).query(f"horizon == {horizon}") for n in ("accuracy", "deciles")
    )
    results = {n: panel[["firm_id", "date"]].assign(dtd=panel[n]) for n in accuracy["score"]}
    table = grid_dtd.evaluate(results, events_2016, until=UNTIL, horizon=horizon)
    assert (
        " ".join(table)
        == "ar ar_se ar_low ar_high difference difference_se defaulters first_decile"
    )
    assert list(table.index) == list(results)
    assert_matches(table, accuracy)
    np.testing.assert_allclose(table["first_decile"], deciles.query("decile == 1")["share"], 1e-6)
    found = evaluation.evaluate(results, ask(events_2016, UNTIL, horizon, False, ()), "dtd")
    assert_matches(pd.concat(found.deciles.values()), deciles)


@pytest.mark.parametrize("name", MODELS)
def test_the_model(panel, events_2016, expected, client, name):
    def theirs(table):
        return expected(table).query(f"model == '{name}'")

    model = grid_dtd.calibrate(
        panel, events_2016, until=UNTIL, covariates=MODELS[name], client=client
    )
    assert_matches(model.limits, theirs("limits"))
    coefficients = theirs("coefficients").query("part != 'logit'")
    keys = ["part", "month", "term"]
    assert_matches(model.coefficients.sort_values(keys), coefficients.sort_values(keys))
    terms = theirs("term_structure")
    ours = model.predict(panel, start=terms["date"].min(), end=terms["date"].max())
    assert_matches(ours.set_index("firm_id").loc[terms["firm_id"]], terms)
    scores = theirs("scores")
    within = scores.query("sample == 'in'")
    assert_matches([fit_of(model, horizon).scores for horizon in within["horizon"]], within)
    if name != "trend":
        tested = model.backtest(["2016-03", "2016-06", "2016-09"], horizon=6)
        assert_matches([tested.scores], scores.query("sample == 'walk-forward'"))
        assert_matches(tested.deciles, theirs("calibration"))


def test_from_the_raw_files(run, panel, events_2016):
    folder = shared_data("defaults_2016")
    result = run(
        [folder / n for n in ("market.parquet", "statements.csv", "DGS1.csv")], covariates=True
    )
    table = grid_dtd.evaluate({"cri": result}, events_2016, until=UNTIL)
    assert table.loc["cri", "ar"] == pytest.approx(0.907, abs=0.002)

    size = load_history(rows_of(result), ["size"])
    ours = result.dtd().assign(size=size.values["size"]).query("status == 'ok'")
    assert len(ours) == len(panel)
    for name in ("ni_ta", "liquidity", "size"):  # which the panel has to five decimals
        np.testing.assert_allclose(ours[name], panel[name], rtol=0, atol=5.1e-6, err_msg=name)
