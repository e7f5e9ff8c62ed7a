"""From a simulation to pages and probabilities, as a user goes."""

from pathlib import Path

import pandas as pd
import pytest

import grid_dtd
from grid_dtd.prediction import evaluation
from grid_dtd.prediction.sample import ask
from grid_dtd.report.evaluation import write_evaluation
from grid_dtd.report.page import write_report
from grid_dtd.storage.place import Place
from grid_dtd.store.result import place_of
from tests.support import command
from tests.support.defaults import known_intensities


@pytest.fixture(scope="module")
def question(simulated):
    return "--events", simulated / "events.parquet", "--until", "2024-12"


def test_evaluate_prints_and_draws_the_comparison(
    opened, run, simulated, simulated_result, question, tmp_path
):
    results = {"cri": simulated_result, "naive": run(simulated, method="naive")}
    finished = command.grid_dtd(
        "evaluate", *map(place_of, results.values()), *question, cwd=tmp_path
    )
    assert finished.returncode == 0, finished.stderr
    table = grid_dtd.evaluate(results, question[1], until="2024-12")
    assert table["ar"].iloc[0] > 0.8
    assert "defaults and exits" in simulated_result.summary["left_out"]["events.parquet"]
    for width in (1280, 375):
        with opened(Place.of(tmp_path / "evaluation.html"), width) as page:
            for ratio in table["ar"]:
                assert f"{ratio:.3f}" in finished.stdout
                assert f"{ratio:.3f}" in page.inner_text("#accuracy")
            assert [page.locator(f"#{n} .line").count() for n in ("curves", "paths")] == [2, 2]
            assert "Simulated" in page.inner_text("#defaulters")


def test_names_in_the_page_stay_text(opened, tmp_path):
    rows, events, until = known_intensities(0, firms=60)
    rows = rows.assign(firm_id="<b>" + rows["firm_id"], name="<img src=x onerror=alert(1)>")
    events = pd.concat(
        [events.assign(firm_id="<b>" + events["firm_id"]), events[:1].assign(firm_id="<b>x")]
    )
    rows, score = rows.rename(columns={"dtd": "</title><b>"}), "</title><b>"
    found = evaluation.evaluate(
        {'"><b>{{ 7 * 7 }}': rows}, ask(events, until, 12, False, ()), score
    )
    write_evaluation(found, Place.of(tmp_path / "page.html"))
    with opened(Place.of(tmp_path / "page.html")) as page:
        assert page.locator("b, img, script").count() == 0
        assert "<img src=x onerror=alert(1)>" in page.text_content("#defaulters")
        assert "<b>x" in page.inner_text("#sample")


def test_a_model_reaches_the_export_and_the_report(opened, simulated_result, question, tmp_path):
    result, model = place_of(simulated_result), tmp_path / "model.json"
    options = "--out", model, "--covariates", "dtd", "size", "--workers", 1, "--cutoffs", "2023-06"
    finished = command.grid_dtd("calibrate", result, *question, *options)
    assert finished.returncode == 0, finished.stderr
    assert "to 2024-12   12/12" in finished.stderr
    assert repr(grid_dtd.open_model(model).backtest()) in finished.stdout

    predicted = grid_dtd.open_model(model).predict(simulated_result)
    assert (
        command.grid_dtd("export", result, tmp_path / "all.parquet", "--model", model).returncode
        == 0
    )
    exported = pd.read_parquet(tmp_path / "all.parquet")
    assert len(exported) == simulated_result.summary["rows"]
    assert exported["size"].notna().any()
    assert exported[list(predicted)].dropna(ignore_index=True).equals(predicted)

    last = predicted.sort_values(["date", "pd_12"]).iloc[-1]
    assert (
        command.grid_dtd("report", result, "--model", model, "--firms", last["firm_id"]).returncode
        == 0
    )
    with opened(result / "report.html") as page:
        assert page.inner_text("#firm-term-from") == "Dec 2024"
        assert page.get_attribute("#firm-term path[fill=none]", "d").count("L") == 12
        shown = page.evaluate("[shown.term_percent[0], shown.pd_percent.at(-1)]")
        assert shown == pytest.approx([100 * last["pd_1"], 100 * last["pd_12"]], rel=5e-3)


def test_a_daily_row_takes_last_months_market_and_another_method_is_warned_of(
    run, client, simulated, simulated_result
):
    events = simulated / "events.parquet"
    model = grid_dtd.calibrate(
        simulated_result, events, until=2024, covariates=["size"], client=client
    )
    daily = run(simulated, frequency="daily", method="naive")
    with pytest.warns(UserWarning, match="calibrated on the method 'cri'"):
        days = model.predict(daily, "000042", "2024-12")
    november = model.predict(simulated_result, "000042", "2024-11", "2024-11")
    assert len(days) > 15
    assert days["pd_12"].to_numpy() == pytest.approx(november["pd_12"].item())
    assert "do not carry over" in Path(write_report(daily, model=model).path).read_text()


def test_bad_usage_gets_one_message(simulated_result, question, tmp_path):
    result = place_of(simulated_result)
    for arguments, words in (
        (["calibrate", result, *question[:3], "2019-06", "--out", "m"], "a fit needs 5"),
        (["calibrate", result, *question, "--out", result / "run.json"], "part of the result"),
        (["evaluate", result, *question, "--out", question[1]], "holds the events"),
        (["export", result, "all.csv", "--model", question[1]], "not a model"),
    ):
        command.assert_refused(command.grid_dtd(*arguments, cwd=tmp_path), words)
    assert not list(tmp_path.iterdir())
