"""Currencies, share counts and units."""

import numpy as np
import pandas as pd
import pytest

from grid_dtd import InputError
from tests.support.panels import assert_same_dtd, assert_same_figures, quarterly, tables, warnings
from tests.support.vendors import BLOOMBERG, ITEMS, flat

DAYS = pd.bdate_range("2019-01-01", "2021-06-30")
PER_DOLLAR = {"CNY": np.linspace(6, 7, len(DAYS)), "HKD": np.linspace(8, 7.5, len(DAYS))}
FX = pd.concat(
    pd.DataFrame({"date": DAYS, "currency": name, "per_base": rates})
    for name, rates in PER_DOLLAR.items()
)


def in_yuan(sheets, day):
    cross = pd.Series(PER_DOLLAR["CNY"] / PER_DOLLAR["HKD"], DAYS).asof(pd.DatetimeIndex(day))
    return sheets.assign(**{item: sheets[item] * cross.to_numpy() for item in ITEMS})


@pytest.fixture
def twin():
    return quarterly()


def test_a_statement_is_converted_at_its_periods_end_or_set_aside(run, run_once, twin):
    """30 June 2019 is a Sunday."""
    sheets = in_yuan(twin["statements"], twin["statements"]["period_end"])
    made = twin | {"market": twin["market"].assign(currency="hkd")}
    made["statements"] = sheets.assign(currency="RMB")
    assert_same_dtd(run(made | {"fx": FX}), run_once(twin))

    made["statements"] = sheets.assign(currency=np.where(sheets["firm_id"] == "A", "CNY", "HKD"))
    result = run(made)
    assert set(result.dtd(firms="A")["status"]) == {"no_statement"}
    reason = "statements: in CNY, with no exchange rate into the prices' HKD"
    assert result.summary["set_aside"][reason] == 9


def test_the_base_needs_only_one_row_and_an_old_rate_is_doubted(run, run_once, twin):
    made = twin | {"market": twin["market"].assign(currency="HKD")}
    made["statements"] = twin["statements"].assign(
        currency="USD", **{item: twin["statements"][item] / 8 for item in ITEMS}
    )
    dates = pd.to_datetime(["2018-01-01", "2030-01-01"])
    result = run(
        made | {"fx": pd.DataFrame({"date": dates, "currency": ["HKD", "USD"], "per_base": [8, 1]})}
    )
    assert_same_dtd(result, run_once(twin))
    assert "older than rate_life_days" in warnings(result)


def test_a_flat_tables_sheet_is_converted_once_by_its_headings(run, run_once):
    twin = tables()
    table = flat(twin).drop(columns=["period_end", "rate"])
    table = in_yuan(table, table.groupby("total_assets")["date"].transform("min"))
    names = {field: name.replace("HKD", "CNY") for field, name in BLOOMBERG.items()}
    table = table.rename(columns=names | {"market_cap": BLOOMBERG["market_cap"]})
    assert_same_dtd(run({"flat": table, "rates": twin["rates"], "fx": FX}), run_once(twin))


def test_prices_in_a_second_currency_are_set_aside(run, run_once, twin):
    market = twin["market"].assign(currency="USD")
    abroad = market[::3].assign(currency="CAD", market_cap=1.0)
    assert_same_dtd(run(twin | {"market": pd.concat([market, abroad])}), run_once(twin))


def test_statements_that_change_currency_beside_unmarked_prices_are_doubted(run, twin):
    twin["statements"]["currency"] = np.where(twin["statements"].index < 4, "CAD", "USD")
    assert "change currency" in warnings(run(twin))


def priced(twin, counts):
    return (
        twin["market"]
        .assign(price=twin["market"]["market_cap"] / counts)
        .drop(columns="market_cap")
    )


def test_a_dated_share_count_holds_from_its_date(run, run_once, twin):
    counts = np.where(twin["market"]["date"] >= "2020-08-03", 50.0, 40.0)
    shares = pd.DataFrame(
        {
            "ticker": list("AABB"),
            "date": ["2019-01-01", "2020-08-01"] * 2,
            "shares": [40e3, 50e3] * 2,
        }
    )
    made = twin | {"market": priced(twin, counts), "counts": shares}
    result = run(made, config={"shares": {"unit": 1e-3}})
    assert_same_figures(result, run_once(twin))
    assert "a split between the two downloads" in warnings(result)


def test_a_statements_share_count_waits_for_its_release(run, run_once, twin):
    twin["statements"]["shares"] = np.where(
        twin["statements"]["period_end"] >= "2020-06-30", 50, 40
    )
    counts = np.where(twin["market"]["date"] >= "2020-09-30", 50.0, 40.0)
    assert_same_figures(run(twin | {"market": priced(twin, counts)}), run_once(twin))


def test_prices_with_no_share_count_anywhere_are_refused(run, twin):
    with pytest.raises(InputError, match="market.parquet: prices with no share count"):
        run(twin | {"market": priced(twin, 40)})


@pytest.mark.parametrize("method", ["mle", "iterative", "two-equation", "naive", "proxy"])
def test_only_cris_method_needs_total_assets(run, run_once, twin, method):
    made = twin | {"statements": twin["statements"].drop(columns="total_assets")}
    assert_same_dtd(run(made, method=method), run_once(twin, method=method), tolerance=0)
    with pytest.raises(InputError, match="'total_assets'.*method=mle"):
        run(made)


def test_the_parts_of_the_debt_will_do_where_the_total_is_not_used(run, run_once, twin):
    made = twin | {
        "statements": twin["statements"].drop(columns=["total_assets", "total_liabilities"])
    }
    assert_same_dtd(run(made, method="mle"), run_once(twin, method="mle"), tolerance=0)
    with pytest.raises(InputError, match="no column 'total_liabilities'"):
        run(made, method="mle", default_point="crosbie")


@pytest.mark.parametrize(
    ("table", "factor", "advice"),
    [
        ("market", 1e6, "market.unit=units"),
        ("statements", 1e3, "statements.unit=thousands"),
        ("statements", 1e6, "statements.unit=units"),
    ],
)
def test_the_advice_on_units_mends_the_figures_at_hand(run, run_once, table, factor, advice):
    twin = quarterly(list("ABC"))
    money = twin[table].select_dtypes(float)
    made = twin | {table: twin[table].assign(**(money * factor))}
    with pytest.raises(InputError, match=f"--set {advice} "):
        run(made)
    assert_same_figures(run(made, config={table: {"unit": advice.split("=")[1]}}), run_once(twin))


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        (lambda s: s.assign(firm_id=s["firm_id"].str.lower()), "upper and lower case"),
        (lambda s: s.assign(firm_id=s["firm_id"] + ".SZ"), "suffix"),
        (lambda s: s.assign(tic=s["firm_id"], firm_id="x"), "statements.columns.firm_id=tic"),
        (lambda s: s.assign(firm_id="x" + s["firm_id"]), "name their firms differently"),
    ],
)
def test_the_advice_on_ids_is_worked_out_from_them(run, twin, change, advice):
    with pytest.raises(InputError, match=advice) as refusal:
        run(twin | {"statements": change(twin["statements"])})
    assert "leading zeros" not in str(refusal.value)


def test_a_heading_in_millions_or_a_dollar_sign_is_no_other_currency(run, run_once, twin):
    sheets = twin["statements"].assign(currency="USD")
    headed = twin["market"].rename(columns={"market_cap": "Market Cap (mln)"})
    assert_same_dtd(run(twin | {"market": headed, "statements": sheets}), run_once(twin))
    signed = run(twin | {"market": twin["market"].assign(currency="$"), "statements": sheets})
    assert_same_dtd(signed, run_once(twin))
    assert "no ISO code" in warnings(signed)


def test_units_are_checked_against_the_debt_where_there_are_no_assets(run, twin):
    sheets = twin["statements"].drop(columns="total_assets")
    with pytest.raises(InputError, match="times the debt.*statements.unit=units"):
        run(twin | {"statements": sheets.assign(**sheets.select_dtypes(float) * 1e6)}, method="mle")


def test_a_table_that_lacks_most_of_the_default_point_is_doubted(run, twin):
    sheets = twin["statements"][["firm_id", "period_end", "total_assets", "total_liabilities"]]
    made = twin | {"statements": sheets.set_axis(["tic", "datadate", "at", "lt"], axis=1)}
    assert "leave out most of the debt" in warnings(run(made))
    assert warnings(run(made, method="mle", default_point="total")) == ""
