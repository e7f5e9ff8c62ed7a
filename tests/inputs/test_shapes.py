"""Each shape of sheet, under a vendor's names and, through the config, under anyone's."""

import pandas as pd
import pytest

from grid_dtd import InputError
from tests.support.panels import (
    about_the_inputs,
    assert_same_dtd,
    assert_same_figures,
    quarterly,
    series_rows,
    turned,
    warnings,
    write_csvs,
    write_grid,
)
from tests.support.vendors import ITEMS

FIELDS = {"market_cap": "market", **dict.fromkeys(ITEMS, "statements")}
OWN = {field: f"X{i}" for i, field in enumerate(FIELDS)}
MAPPED = {
    table: {"columns": {field: OWN[field] for field in FIELDS if FIELDS[field] == table}}
    for table in ("market", "statements")
}


def beside_rates(folder, twin, sheets):
    write_grid(write_csvs(folder, {"rates": twin["rates"]}) / "book.xlsx", sheets)
    return folder


def blocks(table, names, own_dates):
    """The builder's sheet: a title, tickers, the fields' labels, and then their names."""
    date = "date" if "date" in table else "period_end"
    columns = []
    for number, (firm, rows) in enumerate(table.groupby("firm_id")):
        if own_dates or number == 0:
            rows = rows[::-1] if number else rows
            columns += [[None] * 3] * number + [
                [firm if own_dates else None, None, "Dates", *rows[date]]
            ]
        for i, (field, name) in enumerate(names.items()):
            above = firm if i == 0 and not own_dates else None
            columns.append([above, f"Label of {field}", name, *rows[field]])
    return [["Start Date", table[date].min()], [], *turned(columns)]


@pytest.mark.parametrize("own_dates", [False, True])
@pytest.mark.parametrize("firms", [["A US Equity"], ["A US Equity", "B LN Equity"]])
def test_bloombergs_builder(run, run_once, tmp_path, firms, own_dates):
    twin = quarterly(firms)
    twin["market"]["price"] = 1.0
    items = dict(
        zip(ITEMS, ["BS_TOT_ASSET", "BS_CUR_LIAB", "BS_LT_BORROW", "BS_TOT_LIAB2"], strict=True)
    )
    sheets = {
        "Daily": blocks(
            twin["market"], {"price": "PX_LAST", "market_cap": "CUR_MKT_CAP"}, own_dates
        ),
        "Books": blocks(twin["statements"], items, own_dates),
    }
    assert_same_figures(run(beside_rates(tmp_path, twin, sheets)), run_once(twin))


def test_blocks_through_the_config(run, run_once, tmp_path):
    twin = quarterly()
    sheets = {table: blocks(twin[table], MAPPED[table]["columns"], False) for table in MAPPED}
    sheets = {f"s{i}": rows for i, rows in enumerate(sheets.values())}
    assert_same_figures(run(beside_rates(tmp_path, twin, sheets), config=MAPPED), run_once(twin))


@pytest.mark.parametrize("form", ["{}_{}", "{} - {}", "{}.{}", "{} ({})"])
def test_suffixed_headings_through_the_config(run, run_once, tmp_path, form):
    twin = quarterly(["A_1", "B - 2"])
    sheets = {
        f"s{i}": [
            ["Day", *(form.format(firm, OWN[field]) for firm in ("A_1", "B - 2"))],
            *series_rows(twin[table], field),
        ]
        for i, (field, table) in enumerate(FIELDS.items())
    }
    config = {table: section | {"file": "book.xlsx"} for table, section in MAPPED.items()}
    assert_same_figures(run(beside_rates(tmp_path, twin, sheets), config=config), run_once(twin))


def test_items_in_rows_through_the_config(run, run_once, tmp_path):
    twin = quarterly(["A"])
    sheet = twin["statements"].set_index("period_end")[list(ITEMS)].rename(columns=OWN).T
    write_csvs(tmp_path, {name: twin[name] for name in ("market", "rates")})
    sheet.to_csv(tmp_path / "A.csv")
    config = {"statements": MAPPED["statements"] | {"file": "A.csv"}}
    assert_same_figures(run(tmp_path, config=config), run_once(twin))


def test_rows_under_the_header_and_rows_that_are_not_wanted(run, run_once, tmp_path):
    twin = quarterly()
    sheets = twin["statements"].assign(Basis="K")
    decoys = sheets.assign(Basis="E", total_assets="n.v.")
    labels = pd.DataFrame([dict.fromkeys(sheets, "in 1000 EUR") | {"period_end": "Stichtag"}])
    sheets = pd.concat([labels, decoys, sheets]).astype(str).replace(" 00:00:00", "", regex=True)
    folder = write_csvs(tmp_path, twin | {"statements": sheets})
    result = run(folder, config={"statements": {"where": {"basis": ["k", "Z"]}}})
    assert_same_figures(result, run_once(twin))
    assert result.summary["set_aside"] == {
        "statements.csv: a row of labels under the header": 1,
        "statements: a row whose basis is not k or Z": len(decoys),
    }
    with pytest.raises(InputError, match="statements.csv has no column 'Typ'"):
        run(folder, config={"statements": {"where": {"Typ": "K"}}})


def datastream(twin, has_codes):
    items = {
        "market_cap": ("MARKET VALUE", "MV", 1),
        "total_assets": ("TOTAL ASSETS", "WC02999", 1e3),
        "current_liabilities": ("CURRENT LIABILITIES-TOTAL", "WC03101", 1e3),
        "long_term_debt": ("LONG TERM DEBT", "WC03251", 1e3),
        "total_liabilities": ("TOTAL LIABILITIES", "WC03351", 1e3),
    }
    sheets = {}
    for field, (label, code, scale) in items.items():
        top = [["Name", *(f"{firm} - {label}" for firm in "AB"), "#ERROR"]]
        top += [
            ["Code", *(f"{firm}({code})~U$" for firm in "AB")],
            ["CURRENCY", "U$", "U$"],
        ] * has_codes
        rows = series_rows(twin[FIELDS[field]], field, scale)
        rows[0].append("$$ER: E100,INVALID CODE")
        sheets[f"Sheet{len(sheets)}"] = top + rows
    return sheets


@pytest.mark.parametrize(("has_codes", "sideways"), [(False, False), (True, False), (True, True)])
def test_datastream(run, run_once, tmp_path, has_codes, sideways):
    twin = quarterly()
    sheets = {
        name: turned(rows) if sideways else rows
        for name, rows in datastream(twin, has_codes).items()
    }
    result = run(beside_rates(tmp_path, twin, sheets))
    assert_same_figures(result, run_once(twin))
    assert "failed to download" in str(result.summary["set_aside"])
    assert about_the_inputs(result.summary["suspicious"]) == {}


def test_worldscope_by_the_requests_dates_is_doubted(run, tmp_path):
    twin = quarterly()
    twin["statements"]["period_end"] -= pd.Timedelta(days=45)
    assert "may look ahead" in warnings(run(beside_rates(tmp_path, twin, datastream(twin, True))))


def test_wind_with_a_unit_for_each_sheet(run, run_once, tmp_path):
    codes = ["000001.SZ", "600000.SH"]
    twin = quarterly(codes)
    names = dict(
        zip(FIELDS, ["总市值", "资产总计", "流动负债合计", "长期借款", "负债合计"], strict=True)
    )
    units = dict(
        zip(
            FIELDS,
            [("亿元", 1e-2), ("万元", 1e2), ("元", 1e6), ("元", 1e6), (None, 1e6)],
            strict=True,
        )
    )
    sheets = {
        names[field]: [
            [unit and f"单位：{unit}"],
            ["日期", "甲", "乙"],
            [None, *codes],
            *series_rows(twin[FIELDS[field]], field, scale),
        ]
        for field, (unit, scale) in units.items()
    }
    assert_same_figures(run(beside_rates(tmp_path, twin, sheets)), run_once(twin))


@pytest.mark.parametrize("by_ticker", [False, True])
def test_yfinances_own_frames(run, run_once, by_ticker):
    twin = quarterly(["BRK-B", "0700.HK"])
    close = twin["market"].pivot(index="date", columns="firm_id", values="market_cap") / 40
    prices = pd.concat(
        {"Adj Close": close * 0.9, "Close": close}, axis=1, names=["Price", "Ticker"]
    )
    made = {"download": prices.swaplevel(axis=1) if by_ticker else prices, "rates": twin["rates"]}
    names = [
        "Total Assets",
        "Current Liabilities",
        "Long Term Debt",
        "Total Liabilities Net Minority Interest",
    ]
    for firm, rows in twin["statements"].groupby("firm_id"):
        sheet = rows.set_index("period_end")[list(ITEMS)].set_axis(names, axis=1) * 1e6
        made[f"my_{firm}_balance_sheet"] = sheet.assign(**{"Ordinary Shares Number": 40e6})[::-1].T
    result = run(made)
    assert_same_figures(result, run_once(twin))
    assert "auto_adjust" not in warnings(result)


def test_firms_in_rows_of_a_wide_sheet(run, run_once, tmp_path):
    twin = quarterly()
    rows = turned([["Code", "A", "B"], *series_rows(twin["market"], "market_cap")])
    write_csvs(tmp_path, {"statements": twin["statements"]})
    assert_same_dtd(run(beside_rates(tmp_path, twin, {"market_cap": rows})), run_once(twin))
