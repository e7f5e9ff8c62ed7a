"""Each covariate, against a case worked out apart from the code."""

from math import log

import numpy as np
import pandas as pd
import pytest
from scipy.stats import linregress

import grid_dtd
from grid_dtd.panel.ratios import RATIOS
from grid_dtd.prediction.history import load_history
from grid_dtd.prediction.rows import rows_of
from tests.support.panels import months, statement, tables, write_csvs
from tests.support.vendor_feed import assert_equals_a_fresh_run
from tests.support.vendors import GVKEYS, wrds

ITEMS = {"net_income": 10.0, "ebit": 25.0, "current_assets": 500.0, "cash": 50.0}
ITEMS |= {"retained_earnings": -300.0, "period_months": 3}
# Of total assets 1,000, current liabilities 200 and total liabilities 700.
WORKED = {
    "ni_ta": 0.04,
    "liquidity": log(2.5),
    "wc_ta": 0.3,
    "re_ta": -log(1.3),
    "ebit_ta": -log(0.9),
}


def with_items(firms):
    return tables(
        firms, statements=[statement(f, "2019-09-30", "2019-11-15", **ITEMS) for f in firms]
    )


def assert_worked(row, **changes):
    wanted = WORKED | {"me_tl": 1 + log(row["market_cap"] / 700)} | changes
    assert row[list(RATIOS)].astype(float).to_dict() == pytest.approx(wanted, nan_ok=True)


def test_the_ratios_are_those_of_the_statement_in_effect(run):
    made = with_items(["A", "BANK"])
    later = statement("A", "2020-06-30", "2020-09-01", **ITEMS | {"period_months": 12})
    later |= {"retained_earnings": 1000.0, "current_assets": np.nan}
    made["statements"] = pd.concat([made["statements"], pd.DataFrame([later])])
    made["firms"]["financial"] = [False, True]
    result = run(made, covariates=True)
    assert_worked(months(result).loc["2020-08"])
    assert_worked(months(result, "BANK").loc["2020-08"], liquidity=log(0.05))
    undefined = dict.fromkeys(["liquidity", "wc_ta", "re_ta"], np.nan)
    assert_worked(months(result).loc["2020-09"], ni_ta=0.01, ebit_ta=-log(0.975), **undefined)


def test_the_items_never_change_a_dtd(run, tmp_path):
    made = with_items(["A", "B", "C", "D"])
    sheets = made["statements"].astype({"cash": object})
    sheets.loc[1, "cash"] = "see note 4"
    yearly = sheets[:1].assign(period_months=12, net_income=70.0)
    made["statements"] = pd.concat([sheets, yearly])
    folder = write_csvs(tmp_path, made)
    plain, result = run(folder), run(folder, covariates=True)
    assert result.dtd().drop(columns=list(RATIOS)).equals(plain.dtd())
    assert months(result).loc["2020-08", "ni_ta"] == pytest.approx(0.07)
    events = pd.DataFrame({"firm_id": ["A"], "date": ["2020-10-01"]})
    with pytest.raises(grid_dtd.InputError, match="no 'ni_ta'.*covariates=true"):
        grid_dtd.calibrate(plain, events, until="2020-12", covariates=["ni_ta"])


def test_flows_of_unknown_length_give_no_ratio_and_a_warning(run):
    made = with_items(["A"])
    del made["statements"]["period_months"]
    result = run(made, covariates=True)
    assert_worked(months(result).loc["2020-08"], ni_ta=np.nan, ebit_ta=np.nan)
    assert "constants.period_months" in " ".join(result.summary["suspicious"])
    config = {"statements": {"constants": {"period_months": 3}}}
    assert_worked(months(run(made, covariates=True, config=config)).loc["2020-08"])


def test_the_items_follow_the_statements_unit_and_currency(run):
    made = with_items(["A"])
    money = made["statements"].select_dtypes("float").columns
    made["statements"][money] *= 1000 * 8
    made["statements"]["currency"], made["market"]["currency"] = "HKD", "USD"
    made["fx"] = pd.DataFrame(
        {"date": "2019-09-30", "currency": ["HKD", "USD"], "per_base": [8, 1]}
    )
    result = run(made, covariates=True, config={"statements": {"unit": "thousands"}})
    assert_worked(months(result).loc["2020-08"])


def test_compustats_items(run):
    made = wrds(with_items(GVKEYS))
    names = {"net_income": "niq", "ebit": "oiadpq", "current_assets": "actq", "cash": "cheq"}
    made["comp"] = made["comp"].rename(columns=names | {"retained_earnings": "req"})
    assert_worked(months(run(made, covariates=True), GVKEYS[0]).loc["2020-08"])
    yearly = made["comp"].rename(columns=lambda n: n if n == "rdq" else n.removesuffix("q"))
    made["comp"] = yearly.rename(columns={"oiadp": "ebit"})
    row = months(run(made, covariates=True), GVKEYS[0]).loc["2020-08"]
    assert_worked(row, ni_ta=0.01, ebit_ta=-log(0.975))


def test_simfins_income_statements_join_its_balance_sheets(run, tmp_path):
    made = with_items(["A", "LATE"])
    keys = {"firm_id": "Ticker", "period_end": "Report Date", "available_date": "Publish Date"}
    flows = {"net_income": "Net Income", "ebit": "Operating Income (Loss)"}
    stocks = {
        "current_assets": "Total Current Assets",
        "cash": "Cash, Cash Equivalents & Short Term Investments",
    }
    both = (
        made.pop("statements").rename(columns=keys | flows | stocks).drop(columns="period_months")
    )
    both = both.assign(SimFinId=[1, 2], **{"Fiscal Period": "Q3"})
    income = both[[*keys.values(), *flows.values(), "SimFinId", "Fiscal Period"]]
    income = income.assign(**{"Publish Date": ["2019-11-15", "2020-11-15"]})
    made |= {
        "us-balance-quarterly": both.drop(columns=list(flows.values())),
        "us-income-quarterly": income,
    }
    folder = write_csvs(tmp_path, made)
    result = run(folder, covariates=True)
    assert_worked(months(result).loc["2020-08"])
    assert_worked(months(result, "LATE").loc["2020-08"], ni_ta=np.nan, ebit_ta=np.nan)
    assert "covariates=true" in run(folder).summary["left_out"]["us-income-quarterly.csv"]


def test_an_update_follows_a_restated_item(run, tmp_path):
    made = with_items(["A", "B"])
    run(made, covariates=True, update=tmp_path)
    made["statements"].loc[0, "net_income"] = 20.0
    result = run(made, covariates=True, update=tmp_path)
    assert_equals_a_fresh_run(result, run(made, covariates=True))
    assert_worked(months(result).loc["2020-08"], ni_ta=0.08)


def test_the_market_covariates():
    dates, rng = (
        pd.date_range("2020-01-31", periods=15, freq="ME", name="date"),
        np.random.default_rng(0),
    )
    caps = pd.DataFrame(
        rng.lognormal(0, 0.1, (15, 5)).cumprod(axis=0) * [1, 5, 9, 3, 99], dates, list("ABCDZ")
    )
    caps.loc[dates[5], "D"] = np.nan
    rows = caps.melt(ignore_index=False, var_name="firm_id", value_name="market_cap").dropna()
    rows["economy"] = np.where(rows["firm_id"] == "Z", "JP", "US")
    names = ["size", "excess_return", "idiosyncratic"]
    found = pd.DataFrame(load_history(rows_of(rows), names).values, [rows["firm_id"], rows.index])

    us = caps.drop(columns="Z")
    returns = (us / us.shift() - 1)[-12:]
    weights = us.shift()[-12:].where(returns.notna())
    market = (returns * weights).sum(axis=1) / weights.sum(axis=1)
    line = linregress(market, returns["A"])
    assert found.loc["A"].iloc[-1].to_dict() == pytest.approx(
        {
            "size": log(us["A"].iloc[-1] / us.iloc[-1].median()),
            "excess_return": (1 + returns["A"]).prod() - (1 + market).prod(),
            "idiosyncratic": (returns["A"] - line.intercept - line.slope * market).std(),
        }
    )
    assert found.loc["A"].count().tolist() == [15, 3, 3]
    assert found.loc["D", "idiosyncratic"].isna().all()
