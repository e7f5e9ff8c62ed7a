"""The other estimators, the derived columns and the daily frequency, on the panel."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

from grid_dtd import InputError, fit
from tests.support.panels import months, prices, statement, tables

SHARED_COLUMNS = [
    "sigma",
    "mu",
    "loglik",
    "asset_value",
    "dtd",
    "sigma_se",
    "dtd_se",
    "dtd_drift",
    "pd",
    "credit_spread",
]


@pytest.mark.parametrize("method", ["mle", "iterative", "two-equation", "naive", "proxy"])
def test_a_row_of_the_panel_equals_fit_on_the_same_window(run, method):
    made = tables(["A", "B"])
    own = prices("A", pd.bdate_range("2020-01-01", "2020-12-31"), level=40, volatility=0.06).drop(
        [100, 101, 200]
    )
    made["market"] = pd.concat([own, made["market"].query("firm_id == 'B'")])
    made["statements"].loc[1, "long_term_debt"] = 320.0
    result = run(made, method=method)

    days = own.loc[12:]
    later = days["date"] >= "2020-11-15"
    debt = np.where(later, 725.5, 700.5) if method == "proxy" else np.where(later, 360, 350)
    alone, row = (
        fit(days["market_cap"], debt, 0.0215, time=days.index / 250, method=method),
        months(result).loc["2020-12"],
    )
    assert row["n_obs"] == alone.n_obs == 247
    np.testing.assert_allclose(
        row[SHARED_COLUMNS].astype(float),
        [getattr(alone, name) for name in SHARED_COLUMNS],
        rtol=1e-9,
    )
    assert row[["delta", "delta_source", "stage1_delta"]].isna().all()
    assert result.sector_delta().empty
    assert not {"stage_one", "sector_delta"} & set(result.summary["seconds_by_stage"])


@pytest.mark.parametrize(
    ("name", "short_term", "expected"),
    [
        ("kmv", 50, 350),
        ("vassalou", 50, 200),
        ("duffie", 50, 350),
        ("duffie", 260, 410),
        ("crosbie", 50, 450),
        ("total", 50, 700),
    ],
)
def test_the_five_default_points(run, name, short_term, expected):
    made = tables(statements=[statement("A", "2019-09-30", short_term_debt=short_term)])
    assert (
        months(run(made, method="mle", default_point=name)).loc["2020-12", "default_point"]
        == expected
    )


def test_unsplit_liabilities_point_to_the_total(run):
    with pytest.raises(InputError, match="no_debt.*default_point=total"):
        run(
            tables(statements=[statement("A", "2019-09-30", current=None, long_term=None)]),
            method="mle",
        )


def test_the_derived_columns_follow_from_the_others(financials_result):
    rows = financials_result.dtd()
    ok = rows.query("status == 'ok'")
    np.testing.assert_allclose(
        ok["dtd_drift"], ok["dtd"] + (ok["mu"] - ok["sigma"] ** 2 / 2) / ok["sigma"], atol=1e-12
    )
    np.testing.assert_allclose(ok["pd"], ndtr(-ok["dtd_drift"]))
    spread = -np.log((ok["asset_value"] - ok["market_cap"]) / ok["default_point"]) - ok["rate"]
    np.testing.assert_allclose(ok["credit_spread"], spread, atol=1e-12)
    assert (ok[["sigma_se", "dtd_se"]] > 0).all(axis=None)

    level = rows.groupby("firm_id")["dtd"].transform(
        lambda dtd: dtd.rolling(12, min_periods=6).mean()
    )
    np.testing.assert_allclose(rows["dtd_level"], level, atol=1e-12)
    np.testing.assert_allclose(rows["dtd_trend"], rows["dtd"] - level, atol=1e-12)


def test_the_level_counts_calendar_months_not_rows(run):
    made = tables(["A", "B"], end="2021-12-31")
    made["market"] = made["market"].query(
        "firm_id == 'B' or not '2020-11-01' <= date < '2021-06-01'"
    )
    rows = months(run(made, delta=0.5))
    assert np.isnan(rows.loc["2021-06", "dtd_level"])  # July to October, and this month
    assert rows.loc["2021-12", "dtd_level"] == pytest.approx(rows.loc["2021-06":, "dtd"].mean())


def test_with_a_fixed_delta_daily_month_ends_equal_the_monthly_rows(run, simulated):
    daily, monthly = (run(simulated, delta=0.4, frequency=f).dtd() for f in ("daily", "monthly"))
    month = daily["date"] + pd.offsets.MonthEnd(0)
    is_last = daily["date"] == daily.groupby(["economy", month])["date"].transform("max")
    ends = daily.assign(date=month)[is_last & (daily["status"] == "ok")].set_index(
        ["firm_id", "date"]
    )
    assert len(ends) > 0.95 * (monthly["status"] == "ok").sum()
    pd.testing.assert_frame_equal(
        ends, monthly.set_index(["firm_id", "date"]).loc[ends.index], check_exact=True
    )


def test_a_day_is_fitted_on_its_own_window_at_last_months_delta(run):
    made = tables(["A", "B"], end="2021-03-31")
    made["market"].loc[300, "market_cap"] = 0
    result = run(made, frequency="daily")
    rows = result.dtd(firms="A").set_index("date")
    assert len(rows) == 326
    assert rows["status"].iloc[[48, 49, 300]].tolist() == ["too_few_observations", "ok", "no_price"]
    january = result.sector_delta().set_index("date").loc["2021-01-31", "delta"]
    assert set(rows.loc["2021-02", "delta"]) == {january}
    assert set(rows.loc["2020-12", "delta_source"]) == {"default"}  # December has the first vote

    made["market"] = made["market"].query("date <= '2021-02-10'")
    assert rows.loc["2021-02-10", "dtd"] == months(run(made, delta=january)).loc["2021-02", "dtd"]
