"""Each rule of docs/method.md, on a case small enough to count by hand. 2020 has 262 weekdays."""

import numpy as np
import pandas as pd
import pytest

from grid_dtd import InputError
from tests.support import reference
from tests.support.panels import assert_same_bits, months, prices, statement, tables

YEAR = pd.bdate_range("2020-01-01", "2020-12-31")


def debt_free(market):
    """With no debt, σ is the volatility of the market cap, which shows the time steps used."""
    sheets = [
        statement("A", "2019-09-30", current=0, long_term=0, total=0),
        statement("B", "2019-09-30"),
    ]
    return tables(["A", "B"], market=market, statements=sheets)


def volatility(caps, steps):
    returns, h = np.diff(np.log(caps)), np.asarray(steps) / 250
    return np.sqrt(np.mean((returns - returns.sum() / h.sum() * h) ** 2 / h))


def default_points(run, sheets, **settings):
    return months(run(tables(statements=sheets), **{"delta": 0.0, "min_obs": 3, **settings}))[
        "default_point"
    ]


def test_a_fit_uses_the_books_the_rate_and_the_last_250_trading_days(run):
    made = tables()
    row = months(run(made, delta=0.3)).loc["2020-12"]
    days = made["market"].tail(250)
    later = (days["date"] >= "2020-11-15").to_numpy()
    book, debt = np.where(later, 1030, 1000), 350 + 0.3 * np.where(later, 225.5, 200.5)
    fit = days["market_cap"].to_numpy(), debt, 0.0215, np.full(249, 0.004)
    sigma = reference.best_sigma(*fit, book)
    assets = reference.assets(*fit[:3], sigma)
    assert row["n_obs"] == 250
    assert row["sigma"] == pytest.approx(sigma, rel=1e-6)
    assert row["loglik"] == pytest.approx(reference.loglik(*fit, sigma, book), abs=1e-7)
    assert row["dtd"] == pytest.approx(np.log(assets[-1] / debt[-1]) / sigma, rel=1e-6)
    growth = np.log(assets[-1] / book[-1] * book[0] / assets[0]) / (249 / 250)
    assert row["mu"] == pytest.approx(growth + sigma**2 / 2, abs=1e-6)


@pytest.mark.parametrize(("firms", "is_trading_day"), [(10, True), (11, False)])
def test_a_date_needs_a_tenth_of_the_months_firms(run, firms, is_trading_day):
    made = tables([chr(ord("A") + i) for i in range(firms)])
    saturday = prices("A", [pd.Timestamp("2020-03-07")], seed=99)
    made["market"] = pd.concat([made["market"], saturday, saturday])  # a repeat is no second firm
    result = run(made, delta=0.5)
    assert months(result).loc["2020-03", "n_obs"] == 65 + is_trading_day
    assert (
        result.summary["set_aside"].get("market: not a trading day of its economy", 0)
        != is_trading_day
    )


@pytest.mark.parametrize(("hole", "step"), [(10, 1), (11, 12)])
def test_time_passes_in_a_hole_of_more_than_ten_weekdays(run, hole, step):
    dates = YEAR[:100].delete(range(40, 40 + hole))
    market = pd.concat([prices("A", dates), prices("B", dates)])
    steps = np.where(np.arange(len(dates) - 1) == 39, step, 1)
    found = months(run(debt_free(market), delta=0.5)).loc["2020-05", "sigma"]
    assert found == pytest.approx(volatility(prices("A", dates)["market_cap"], steps), rel=1e-9)


def test_a_firms_own_missing_days_lengthen_the_step_and_shrink_the_window(run):
    own = prices("A", YEAR.delete([100, 101]))
    row = months(run(debt_free(pd.concat([own, prices("B", YEAR)])), delta=0.5)).loc["2020-12"]
    steps = np.where(np.arange(247) == 87, 3, 1)
    assert row["n_obs"] == 248
    assert row["sigma"] == pytest.approx(volatility(own["market_cap"].tail(248), steps), rel=1e-9)


def test_weekly_data_is_refused_unless_the_calendar_is_weekdays(run):
    fridays = YEAR[YEAR.day_of_week == 4]
    made = debt_free(pd.concat([prices("A", fridays), prices("B", fridays)]))
    with pytest.raises(InputError, match='5 weekdays apart.*calendar = "weekdays"'):
        run(made)
    row = months(run(made, calendar="weekdays", min_obs=20, delta=0.5)).loc["2020-12"]
    assert row["sigma"] == pytest.approx(
        volatility(prices("A", fridays)["market_cap"][2:], [5] * 49)
    )


@pytest.mark.parametrize(("max_repeats", "stale"), [(2, 3), (1, 4), (0, 0)])
def test_an_unchanged_run_goes_stale_even_across_a_missing_price(run, max_repeats, stale):
    made = tables()
    made["market"].loc[10:15, "market_cap"] = [700, 700, np.nan, 700, 700, 700]
    result = run(made, delta=0.5, max_repeats=max_repeats)
    assert months(result).loc["2020-01", "n_obs"] == 23 - 1 - stale
    assert result.summary["set_aside"].get("market: stale price", 0) == stale


def test_a_price_must_be_finite_and_above_zero(run):
    made = tables()
    made["market"].loc[1:4, "market_cap"] = [0, -5, np.inf, np.nan]
    result = run(made, delta=0.5)
    assert months(result).loc["2020-01", "n_obs"] == 19
    assert result.summary["set_aside"] == {"market: market cap is missing, zero or negative": 4}


@pytest.mark.parametrize(
    ("period_end", "available", "first_day"),
    [
        ("2020-01-31", "2020-02-12", "2020-02-12"),
        ("2020-01-31", "2020-01-31", "2020-01-31"),
        ("2020-01-15", None, "2020-04-15"),
        ("2020-04-30", None, "2020-07-31"),  # a month's end goes to a month's end
        ("2020-01-15", "2020-01-02", "2020-04-15"),  # released before the period's end
    ],
)
def test_when_a_statement_takes_effect(run, period_end, available, first_day):
    rows = months(run(tables(statements=[statement("A", period_end, available)]), delta=0.5))
    assert rows.loc["2020-12", "n_obs"] == len(pd.bdate_range(first_day, "2020-12-31"))


def test_the_latest_period_wins_and_then_its_latest_release(run):
    sheets = [
        statement("A", "2019-09-30", "2019-11-01", current=1, long_term=0),
        statement("A", "2019-12-31", "2020-02-10", current=2, long_term=0),
        statement("A", "2019-09-30", "2020-03-10", current=3, long_term=0),  # an old one, restated
        statement("A", "2019-12-31", "2020-04-10", current=4, long_term=0),
    ]
    assert default_points(run, sheets)[:5].tolist() == [1, 2, 2, 4, 4]


def test_a_statement_lapses_and_an_older_period_may_outlive_it(run):
    sheets = [
        statement("A", "2019-12-31", "2020-01-01", current=2, long_term=0),
        statement("A", "2019-09-30", "2020-03-02", current=3, long_term=0),
    ]
    rows = months(run(tables(statements=sheets), delta=0.0, min_obs=3, statement_life_days=100))
    assert rows["default_point"][:6].tolist() == [2, 2, 2, 3, 3, 3]
    assert rows.loc["2020-06", "obs_date"] == pd.Timestamp("2020-03-02") + pd.Timedelta(days=100)
    assert rows.loc["2020-07", "status"] == "no_statement"


@pytest.mark.parametrize(
    "fault", [{"assets": 0}, {"assets": np.nan}, {"total": -1}, {"total": np.nan}, {"current": -1}]
)
def test_an_unusable_statement_is_set_aside_whole(run, fault):
    sheets = [statement("A", "2019-09-30"), statement("A", "2019-12-31", long_term=10, **fault)]
    result = run(tables(statements=sheets), delta=0.0)
    assert months(result).loc["2020-12", "default_point"] == 350
    assert list(result.summary["set_aside"].values()) == [1]


@pytest.mark.parametrize(
    ("items", "default_point"),
    [
        ({}, 200 + 150 + 0.25 * 200),
        ({"current": np.nan, "short_term_debt": 80}, 80 + 150 + 0.25 * 320),
        ({"current": np.nan}, 150 + 0.25 * 400),
        ({"long_term": np.nan}, 200 + 0.25 * 500),
        ({"total": 400}, 350),  # the parts exceed the total
        ({"total": 500 + 1e-8}, 350),
        ({"total": np.nan, "other_liabilities": 40}, 350 + 0.25 * 40),
    ],
)
def test_the_default_point(run, items, default_point):
    assert (
        default_points(run, [statement("A", "2019-09-30", **items)], delta=0.25).iloc[-1]
        == default_point
    )


def test_a_rate_lasts_45_days_and_may_be_negative(run):
    rates = {"date": pd.to_datetime(["2020-01-01", "2020-04-01"]), "rate": [0.01, -0.005]}
    rows = months(run(tables(rates=rates), delta=0.5, min_obs=3))
    assert rows["obs_date"]["2020-02"] == pd.Timestamp("2020-02-14")  # the 45th day is a Saturday
    assert rows["status"][:6].tolist() == ["ok", "ok", "no_rate", "ok", "ok", "no_rate"]
    assert rows["rate"]["2020-04"] == -0.005


def test_exact_repeats_count_once(run):
    made = tables()
    doubled = {name: pd.concat([table, table.head(2)]) for name, table in made.items()}
    assert_same_bits(run(doubled), run(made))


def test_rows_that_disagree_are_all_set_aside(run):
    made = tables(["A", "B"])
    changes = {
        "market": {"market_cap": 1.0},
        "rates": {"rate": 0.1},
        "statements": {"total_assets": 1.0},
    }
    for name, change in changes.items():
        made[name] = pd.concat([made[name], made[name].iloc[[1]].assign(**change)])
    made["firms"] = pd.concat([made["firms"], made["firms"].tail(1).assign(financial=True)])
    result = run(made, delta=1.0)
    rows = months(result)
    assert rows.loc["2020-01", "n_obs"] == 22
    assert rows.loc["2020-12", "default_point"] == 550.5  # still the older statement's
    assert set(result.dtd()["firm_id"]) == {"A"}
    aside = result.summary["set_aside"]
    assert [aside[f"{name}: same key as another row, different values"] for name in changes] == [
        2,
        2,
        2,
    ]
    assert aside["firms: listed twice, with different values"] == 1


def test_each_status_and_one_bad_firm_never_stops_a_run(run):
    names = [
        "ok",
        "no_price",
        "no_statement",
        "no_rate",
        "too_few_observations",
        "not_converged",
        "no_debt",
    ]
    made = tables(names)
    market, sheets = made["market"], made["statements"]
    firm, december = market["firm_id"], market["date"] >= "2020-12-01"
    market.loc[firm.isin(["no_price"]) & december, "market_cap"] = 0
    market.loc[(firm == "not_converged") & (market["date"] == "2020-12-09"), "market_cap"] = 5e-324
    made["market"] = market[(firm != "too_few_observations") | december]
    sheets.loc[
        sheets["firm_id"] == "no_debt",
        ["current_liabilities", "long_term_debt", "total_liabilities"],
    ] = 0
    made["statements"] = sheets[~sheets["firm_id"].isin(["no_statement", "no_price"])]
    made["firms"].loc[made["firms"]["firm_id"].isin(["no_rate", "no_statement"]), "economy"] = "JP"

    rows = run(made).dtd(start="2020-12").set_index("firm_id")
    assert rows["status"].to_dict() == {name: name for name in names}
    assert rows.index[rows["dtd"].notna()].tolist() == ["ok"]
    assert rows.index[rows["sigma"].notna()].tolist() == ["no_debt", "ok"]
    assert rows.loc["no_debt", "asset_value"] == rows.loc["no_debt", "market_cap"]


def test_a_run_with_no_ok_row_is_refused_with_the_counts(run):
    with pytest.raises(InputError, match="12 no_statement.*262 market: no statement in effect"):
        run(tables(statements=[statement("A", "2030-12-31")]))
