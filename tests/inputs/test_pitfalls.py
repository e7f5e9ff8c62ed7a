"""Ordinary files that could give a plausible, wrong number."""

import pandas as pd
import pytest

from grid_dtd import InputError
from tests.support.panels import (
    about_the_inputs,
    assert_same_bits,
    assert_same_dtd,
    months,
    statement,
    tables,
    write_csvs,
)
from tests.support.vendors import BLOOMBERG, GVKEYS, flat, wrds


def test_units_are_checked_when_every_statement_precedes_the_prices(run):
    made = tables(list("ABC"), statements=[statement(firm, "2019-06-30") for firm in "ABC"])
    made["market"]["market_cap"] *= 1000
    with pytest.raises(InputError, match="not in the same unit"):
        run(made)


@pytest.mark.parametrize("saved_as", ["%Y", "tq", "ty"])
def test_a_year_or_a_quarter_is_its_last_day(run, tmp_path, saved_as):
    sheets = [statement("A", f"{2018 + i}-12-31", current=100 + 100 * i) for i in range(3)]
    made = tables(statements=sheets)
    expected, sheets = run(made), made.pop("statements").drop(columns="available_date")
    if saved_as == "%Y":
        made["statements"] = sheets.assign(period_end=sheets["period_end"].dt.year)
    else:
        sheets.to_stata(
            tmp_path / "s.dta", write_index=False, convert_dates={"period_end": saved_as}
        )
    assert_same_bits(
        run(write_csvs(tmp_path, made), config={"statements": {"date_format": "%Y"}}), expected
    )


@pytest.mark.parametrize("date_format", ["%d/%M/%Y", "%m/%m/%Y"])
def test_a_mistyped_date_format_is_refused(run, date_format):
    with pytest.raises(InputError, match="date_format"):
        run(tables(), config={"market": {"date_format": date_format}})


def test_rows_on_every_calendar_day_get_a_warning(run, run_once):
    made = tables()
    made["market"] = made["market"].set_index("date").asfreq("D", method="ffill")
    assert "all seven days" in str(run(made).summary["suspicious"])
    assert_same_bits(run(made, calendar="weekdays"), run_once(tables()))


def test_a_share_class_with_absent_rows_gets_a_warning(run):
    files = wrds(tables(GVKEYS))
    second = files["crsp"].query("PERMNO == 10").assign(PERMNO=99, SHROUT=100).drop([5, 6, 90])
    summary = run(files | {"crsp": pd.concat([files["crsp"], second])}).summary
    assert about_the_inputs(summary["suspicious"]) == {
        "days on which a firm's market cap lacks the row of a share class": 3
    }


def test_crsp_without_links_says_which_number_is_the_id_and_takes_another(run, run_once):
    twin = tables(["10", "11"])
    files = twin | {"market": wrds(tables(GVKEYS))["crsp"]}
    assert_same_dtd(
        run(files, config={"market": {"columns": {"firm_id": "PERMNO"}}}), run_once(twin)
    )
    by_company = tables(["20", "21"]) | {"market": files["market"]}
    assert "its PERMCO" in run(by_company).summary["notes"][0]


def test_one_bloomberg_workbook_for_each_firm(run, run_once, tmp_path):
    twin = tables(["AAPL", "MSFT"])
    for firm, rows in flat(twin).drop(columns=["period_end", "rate"]).groupby("firm_id"):
        rows = rows.drop(columns="firm_id").rename(columns=BLOOMBERG)
        rows.to_excel(tmp_path / f"{firm}.xlsx", index=False)
        write_csvs(tmp_path / firm, {"data": rows})
    write_csvs(tmp_path, {"rates": twin["rates"]})
    assert_same_dtd(run([f"{tmp_path}/*.xlsx", tmp_path / "rates.csv"]), run_once(twin))
    with pytest.raises(InputError, match="both would be the firm 'data'"):
        run(tmp_path)


def test_a_blank_market_cap_is_not_filled_from_columns_of_unknown_unit(run):
    made = tables()
    made["market"].loc[7, "market_cap"] = None
    assert_same_bits(
        run(made | {"market": made["market"].assign(price=10.0, shares=8e7)}), run(made)
    )


def test_units_in_headings_are_heeded(run):
    made = tables()
    rates = made["rates"].assign(rate=0.08).rename(columns={"rate": "Rate %"})
    assert months(run(made | {"rates": rates}))["rate"].iloc[-1] == 0.0008
    made["market"] = made["market"].rename(columns={"market_cap": "market_cap (USD)"})
    made["statements"] = made["statements"].rename(columns={"total_assets": "total_assets (HKD)"})
    with pytest.raises(InputError, match="HKD and USD"):
        run(made)


def test_a_firm_whose_sic_changes_keeps_its_earliest(run):
    made = tables()
    del made["firms"]
    made["statements"] = made["statements"].assign(economy="US", sic=[6020, 7370])
    assert set(run(made).dtd()["sector"]) == {"financial"}


def test_a_default_economy_completes_a_list_of_sectors(run):
    made = tables(["A", "B"])
    made["firms"] = pd.DataFrame(
        {"ticker": ["A", "B"], "sector": ["Non-bank financials", "Corporate (non-financial)"]}
    )
    rows = run(made, config={"firms": {"constants": {"economy": "US"}}}).dtd(start="2020-12")
    assert rows["sector"].tolist() == ["financial", "non-financial"]


def test_a_flat_table_that_the_config_names_only_as_the_market(run):
    files = {"flat": flat(tables()).rename(columns={"market_cap": "MV"})}
    assert_same_dtd(
        run(files, config={"market": {"file": "flat.*", "columns": {"market_cap": "MV"}}}),
        run(tables()),
    )


@pytest.mark.parametrize("config", [None, {"statements": {"file": "bs.*"}}])
def test_balance_sheets_with_only_a_date_must_say_what_it_is(run, config):
    made = tables()
    made["bs"] = (
        made.pop("statements")
        .drop(columns="available_date")
        .rename(columns=BLOOMBERG | {"period_end": "date"})
    )
    with pytest.raises(
        InputError, match="bs.parquet has balance sheets, but no column 'period_end'"
    ):
        run(made, config=config)


def test_a_pivoted_dataframe_is_a_wide_sheet(run, tmp_path):
    made = tables(["A", "B"])
    made["market_cap"] = made.pop("market").pivot(
        index="date", columns="firm_id", values="market_cap"
    )
    made["market_cap"].to_parquet(tmp_path / "market_cap.parquet")
    for given in (made, made | {"market_cap": tmp_path / "market_cap.parquet"}):
        assert_same_bits(run(given), run(tables(["A", "B"])))


def test_accounting_zeros_footers_with_commas_and_sas_datetimes(run, tmp_path):
    made = tables()
    made["statements"]["long_term_debt"] = 0.0
    expected = run(made)
    made["statements"]["long_term_debt"] = " $-   "
    made["market"]["date"] = made["market"]["date"].dt.strftime("%d%b%y:00:00:00").str.upper()
    with (write_csvs(tmp_path, made) / "market.csv").open("a") as file:
        file.write("Source: a vendor, December 2020\n")
    assert_same_bits(run(tmp_path), expected)


def test_an_export_saved_beside_the_inputs_is_left_out(run, tmp_path):
    first = run(write_csvs(tmp_path, tables()))
    second = run(write_csvs(tmp_path, {"dtd": first.dtd()}))
    assert_same_bits(second, first)
    assert second.summary["left_out"] == {"dtd.csv": "a result of grid_dtd's"}


def test_a_default_sector_yields_to_a_firms_own(run):
    made = tables(["A", "B"])
    made["firms"] = pd.DataFrame({"firm_id": ["A", "B"], "economy": "US", "sic": [3571, None]})
    rows = run(made, config={"firms": {"constants": {"financial": True}}}).dtd(start="2020-12")
    assert rows["sector"].tolist() == ["non-financial", "financial"]
