"""A rate's unit belongs to its own heading, or to the user."""

import numpy as np
import pandas as pd
import pytest

from grid_dtd import InputError, open_result
from tests.support.command import assert_refused, grid_dtd
from tests.support.panels import assert_same_dtd, tables, warnings, write_csvs

DAYS = pd.bdate_range("2020-01-01", "2020-12-31")


def rate_of(result):
    [rate] = result.dtd()["rate"].dropna().round(12).unique()
    return rate


def without_rates(**more):
    return {name: table for name, table in tables().items() if name != "rates"} | more


@pytest.mark.parametrize(
    ("columns", "mapped", "rate"),
    [
        ({"date": DAYS, "r": 0.015}, "r", 0.015),
        ({"observation_date": DAYS, "r": 0.015}, "r", 0.015),
        ({"DATE": DAYS, "DGS1": 9.0, "own": 0.015}, "own", 0.015),
        ({"date": DAYS, "r": 1.5}, "r", 0.015),
        ({"DATE": DAYS, "DGS2": 0.25}, "DGS2", 0.0025),
        ({"observation_date": DAYS, "RIFSPPNA": 0.09}, "RIFSPPNA", 0.0009),
        ({"DATE": DAYS, "IR3TIB01JPM156N": 0.25}, "IR3TIB01JPM156N", 0.0025),
        ({"Date": DAYS, "6 Mo": 0.25, "1 Yr": 9.0}, "6 Mo", 0.0025),
        ({"Time Period": DAYS, "RIFLGFCM06_N.B": 0.25}, "RIFLGFCM06_N.B", 0.0025),
        ({"date": DAYS, "yield (%)": 0.25}, "yield (%)", 0.0025),
    ],
)
def test_a_mapped_rate_with_no_unit(run, columns, mapped, rate):
    config = {"rates": {"columns": {"rate": mapped}}}
    assert rate_of(run(without_rates(y=pd.DataFrame(columns)), config=config)) == rate


def test_one_years_low_rates_take_the_unit_that_the_other_files_show(run):
    low, high = (
        pd.DataFrame({"date": DAYS[:200], "y": 0.1}),
        pd.DataFrame({"date": DAYS[200:], "y": 3.0}),
    )
    result = run(without_rates(low=low, high=high), config={"rates": {"columns": {"rate": "y"}}})
    assert set(result.dtd()["rate"].dropna()) == {0.001, 0.03}
    assert "taken as percent" in warnings(result)


@pytest.mark.parametrize(
    ("section", "rate"),
    [
        ({"constants": {"rate": 0.015}}, 0.015),
        ({"constants": {"rate": 1.5}}, 0.015),
        ({"constants": {"rate": "0.1%"}}, 0.001),
        ({"constants": {"rate": 15}, "unit": "basis points"}, 0.0015),
        ({"constants": {"rate": 0.015}, "file": "market.*"}, 0.015),
    ],
)
def test_a_constant_rate(run, section, rate):
    assert rate_of(run(without_rates(), config={"rates": section})) == rate


def test_a_constant_rate_for_each_economy(run):
    made = tables(["A", "B"])
    made["firms"]["economy"] = ["US", "JP"]
    rates = [{"constants": {"rate": r, "economy": e}} for e, r in (("US", 0.02), ("JP", -0.001))]
    rows = run(made, config={"rates": rates}).dtd(start="2020-12")
    assert rows["rate"].tolist() == [0.02, -0.001]


def test_the_flag_wins_over_the_files_and_takes_a_decimal(tmp_path):
    folder = write_csvs(tmp_path / "in", tables())
    assert grid_dtd("run", folder, "--rate", 0.04, "--out", tmp_path / "out").returncode == 0
    result = open_result(tmp_path / "out")
    assert rate_of(result) == 0.04
    assert "preferred" in result.summary["left_out"]["rates.csv"]
    assert_refused(grid_dtd("check", folder, "--rate", 4), "--rate", "decimal")


def factors(days, scale, heading=""):
    moves = np.random.default_rng(0).normal(0, scale, len(days))
    return pd.DataFrame({heading: days.strftime("%Y%m%d"), "Mkt-RF": moves, "RF": 0.008 * scale})


@pytest.mark.parametrize("scale", [1, 0.01], ids=["French's percent", "WRDS's decimals"])
def test_fama_french_is_a_return_for_one_day(run, tmp_path, scale):
    folder = write_csvs(tmp_path, without_rates(ff=factors(DAYS, scale)))
    result = run(folder, days_per_year=252)
    assert rate_of(result) == round(0.00008 * 252, 12)
    assert "one-month" in str(result.summary["notes"])


def test_fama_frenchs_weekly_file_is_not_taken_for_the_daily_one(run, tmp_path):
    with pytest.raises(InputError, match="No rates table.*--rate"):
        run(write_csvs(tmp_path, without_rates(ff=factors(DAYS[::5], 1))))


def test_files_that_were_left_out_change_no_run_that_did_without_them(run, tmp_path):
    made = tables()
    prices = {"Date": DAYS, "Open": 1, "High": 1, "Low": 1, "Close": 5.0, "Adj Close": 4.0}
    strays = {
        "treasury": pd.DataFrame({"Date": DAYS, "1 Yr": 9.0}),
        "ff": factors(DAYS, 1),
        "A": pd.DataFrame(prices),
        "counts": pd.DataFrame({"ticker": ["A"], "shares": [7]}),
        "TRD": pd.DataFrame({"Stkcd": 1, "Trddt": DAYS, "Dsmvtll": 1.0}),
        "ecb": pd.DataFrame({"Date": DAYS, "USD": 1.1, "JPY": 120.0}),
        "debts": made["statements"].drop(columns="total_assets").assign(long_term_debt=9.0),
    }
    result = run(write_csvs(tmp_path, made | strays), method="mle")
    assert_same_dtd(result, run(made, method="mle"), tolerance=0)
    left_out = result.summary["left_out"]
    assert set(left_out) == {f"{name}.csv" for name in strays}
    assert left_out["treasury.csv"] == "rates.csv is preferred as the rates table"
