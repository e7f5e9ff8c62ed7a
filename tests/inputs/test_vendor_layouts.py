"""Each vendor's layout against a twin in our own names."""

import re
import zipfile

import numpy as np
import pandas as pd
import pytest

from grid_dtd import InputError, Settings
from grid_dtd.inputs import vendors
from grid_dtd.inputs.config import Section
from grid_dtd.inputs.formats.parquet import ParquetSource
from grid_dtd.inputs.planning import recognise
from tests.support.panels import (
    assert_same_bits,
    assert_same_dtd,
    months,
    prices,
    tables,
    write_csvs,
)
from tests.support.shared import ROOT, shared_data
from tests.support.vendors import BLOOMBERG, GVKEYS, ITEMS, flat, wrds


@pytest.fixture
def twin():
    return tables(GVKEYS, end="2021-03-31")


def test_the_wrds_download_needs_no_config(run):
    download = run(shared_data("wrds_layout/download"))
    assert_same_dtd(download, run(shared_data("wrds_layout/clean_twin")))
    titles = {entry["read_as"] for entry in download.summary["inputs"]}
    assert titles == {
        "CRSP daily (legacy)",
        "Compustat quarterly",
        "CCM link table",
        "FRED one-year yield, in percent",
    }


def test_the_same_download_in_ciz(run, tmp_path):
    download = shared_data("wrds_layout/download")
    legacy = pd.read_csv(next(download.glob("*.gz")), parse_dates=["date"])
    ciz = legacy[["PERMNO", "PERMCO", "SICCD"]].assign(
        DlyCalDt=legacy["date"],
        DlyPrc=1.0,  # wrong on purpose: DlyCap is preferred
        DlyCap=legacy["PRC"].abs() * legacy["SHROUT"],
        ShrOut=legacy["SHROUT"],
    )
    write_csvs(tmp_path, {"x9": pd.concat([ciz, ciz[::7]])})
    assert_same_dtd(
        run([tmp_path, f"{download}/*.csv"]), run(shared_data("wrds_layout/clean_twin"))
    )


def test_compustat_annual_with_its_duplicate_formats(run, run_once, twin, tmp_path):
    files = wrds(twin)
    annual = files["comp"].drop(columns="rdq").rename(columns=lambda name: name.removesuffix("q"))
    annual = annual.assign(
        indfmt="INDL", datafmt="STD", consol="C", sich=[6020] * 3 + [3571] * 3, conm="X"
    )
    others = [{"indfmt": "FS"}, {"datafmt": "SUMM_STD"}, {"consol": "P"}, {"curcd": "CAD"}]
    files["comp"] = pd.concat([annual, *(annual.assign(at=1.0, **other) for other in others)])
    files["crsp"] = files["crsp"].assign(SICCD="Z")
    twin["statements"] = twin["statements"].drop(columns="available_date")
    twin["firms"]["financial"] = [True, False]
    result = run(write_csvs(tmp_path, files))
    assert_same_dtd(result, run_once(twin))
    assert (
        result.summary["set_aside"][
            "statements: in CAD, with no exchange rate into the prices' USD"
        ]
        == 6
    )


def test_a_link_holds_only_within_its_dates_and_of_the_right_kind(run, twin):
    files = wrds(twin)
    links = files["link"].assign(LINKDT=["20200301", "19900102"], LINKENDDT=["20201231", "E"])
    unresearched = links.head(1).assign(LINKTYPE="LX", LINKDT="19900102", LINKENDDT="E")
    files["link"] = pd.concat(
        [links, unresearched, unresearched.assign(LINKTYPE="LC", LINKPRIM="N")]
    )
    result = run(files)
    assert months(result, "001004").index[[0, -1]].tolist() == ["2020-03", "2020-12"]
    assert result.summary["set_aside"] == {"market: no link to Compustat on that date": 43 + 64}


def test_share_classes_are_summed_and_a_missing_one_is_no_crash(run, run_once, twin):
    files = wrds(twin)
    crsp = files["crsp"].assign(SHROUT=lambda rows: np.where(rows["PERMNO"] == 10, 3000, 4000))
    second = crsp.query("PERMNO == 10").assign(
        PERMNO=99, SHROUT=1000, PRC=lambda rows: -rows["PRC"]
    )
    second.loc[5, "PRC"] = np.nan
    never_priced = second.assign(PERMNO=98, PRC=0.0)
    twin["market"].loc[5, "market_cap"] = np.nan
    assert_same_dtd(run(files | {"crsp": pd.concat([second, crsp, never_priced])}), run_once(twin))


def test_without_permco_the_link_goes_by_permno_with_a_warning(run, run_once, twin):
    files = wrds(twin)
    result = run(files | {"crsp": files["crsp"].drop(columns="PERMCO")})
    assert_same_dtd(result, run_once(twin))
    assert "for want of PERMCO" in str(result.summary["suspicious"])


def test_crsp_and_compustat_without_the_link_table(run, twin):
    files = wrds(twin)
    del files["link"]
    with pytest.raises(InputError, match="add the CCM link table"):
        run(files)


def test_simfin(run, run_once, twin, tmp_path):
    market, sheets = twin["market"], twin["statements"]
    files = {
        "us-shareprices-daily": {
            "Ticker": market["firm_id"],
            "SimFinId": 1,
            "Date": market["date"],
            "Close": market["market_cap"] / 8,
            "Adj. Close": 1.0,
            "Shares Outstanding": 8_000_000,
        },
        "us-balance-quarterly": {
            "Ticker": sheets["firm_id"],
            "Report Date": sheets["period_end"],
            "Publish Date": sheets["available_date"],
            "Restated Date": "2030-01-01",
            "Total Assets": sheets["total_assets"] * 1e6,
            "Total Current Liabilities": sheets["current_liabilities"] * 1e6,
            "Long Term Debt": sheets["long_term_debt"] * 1e6,
            "Total Liabilities": sheets["total_liabilities"] * 1e6,
            "Total Liabilities & Equity": 1.0,
        },
    }
    for name, columns in files.items():
        with zipfile.ZipFile(tmp_path / f"{name}.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(f"{name}.csv", pd.DataFrame(columns).to_csv(sep=";", index=False))
    result = run(write_csvs(tmp_path, {"rates": twin["rates"]}))
    assert_same_dtd(result, run_once(twin))
    assert result.summary["notes"] == [
        "No firms table gives an economy: all firms are taken as one economy, 'US', "
        "and as non-financial."
    ]


def test_a_flat_table_in_our_names_has_no_lag(run, run_once, twin):
    assert_same_bits(run(flat(twin).assign(economy="US", financial=False)), run_once(twin))


@pytest.mark.parametrize("one_file_each", [False, True])
def test_a_flat_table_in_bloombergs_names(run, run_once, twin, tmp_path, one_file_each):
    daily = flat(twin).drop(columns=["period_end", "rate"]).assign(Risk_Free_Rate=2.15)
    daily = daily.rename(columns=BLOOMBERG | {"firm_id": "Company_Number"})
    daily["date"] = daily["date"].dt.strftime("%Y%m%d")
    daily["BS_ST_BORROW(HKD)"] = "#N/A Field Not Applicable"
    files = {
        firm: rows.drop(columns="Company_Number") for firm, rows in daily.groupby("Company_Number")
    }
    assert_same_dtd(
        run(write_csvs(tmp_path, files if one_file_each else {"all": daily})), run_once(twin)
    )


def test_money_columns_in_two_currencies_are_refused(run, twin):
    with pytest.raises(InputError, match="HKD and USD"):
        run(flat(twin).rename(columns=BLOOMBERG | {"market_cap": "CUR_MKT_CAP(USD)"}))


def test_wide_sheets_named_after_their_fields(run, run_once, twin, tmp_path):
    twin["market"] = pd.concat([twin["market"], prices("LATE", twin["rates"]["date"][-9:])])
    twin["firms"].loc[2] = ["LATE", "US", False]
    sheets = twin["statements"] = twin["statements"].drop(columns="available_date")
    sheets = sheets.assign(period_end=sheets["period_end"].dt.strftime("Q3 %Y"))
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        twin["market"].pivot(index="date", columns="firm_id", values="market_cap").to_excel(
            book, sheet_name="Market Cap"
        )
        for field in ITEMS:
            wide = sheets.pivot(index="period_end", columns="firm_id", values=field)
            wide.rename_axis(None).to_excel(book, sheet_name=field)
    assert_same_bits(
        run(write_csvs(tmp_path, {name: twin[name] for name in ("rates", "firms")})), run_once(twin)
    )


def test_the_real_workbook_with_the_config_in_the_docs(run, financials_result, tmp_path):
    [config] = re.findall(
        r"```toml\n(.*?)```", (ROOT / "docs" / "inputs.md").read_text(), re.DOTALL
    )
    (tmp_path / "workbook.toml").write_text(config)
    files = [shared_data("as_saved/Example_Large.xlsx"), shared_data("as_saved/DGS1_old.csv")]
    result = run(files, config=tmp_path / "workbook.toml")
    assert_same_dtd(result, financials_result)
    assert "Example_Large.xlsx [CDS]" in result.summary["left_out"]


def test_the_real_statements_whose_header_is_one_field_short(run):
    saved, clean = shared_data("as_saved"), shared_data("sp500")
    files = [saved / name for name in ("fundamentals.csv", "DGS1_new.csv", "IBM.csv")]
    result = run(
        [*files, clean / "market.parquet", clean / "firms.csv"],
        config={"statements": {"unit": "units"}},
    )
    assert_same_dtd(result, run(clean))
    assert "no share count" in result.summary["left_out"]["IBM.csv"]


def test_a_config_maps_any_other_layout(run, run_once, twin, tmp_path):
    market = twin["market"].set_axis(["Kürzel", "Tag", "Wert"], axis=1)
    market = market.assign(Tag=market["Tag"].dt.strftime("%Y|%j"), Wert=market["Wert"] * 1000)
    with pd.ExcelWriter(tmp_path / "Daten.xlsx") as book:
        market.assign(Wert=1).to_excel(book, sheet_name="Alt", index=False)
        market.to_excel(book, sheet_name="Kurse", index=False)
    others = {
        "yields": twin["rates"].drop(columns=["economy", "rate"]).assign(y1=215),
        "list": pd.DataFrame({"Code": GVKEYS, "Branche": ["Energy", "Industrials"]}),
        "statements": twin["statements"],
    }
    config = {
        "market": {
            "file": "Daten.xlsx",
            "sheet": "Kurse",
            "columns": {"firm_id": "Kürzel", "date": "Tag", "market_cap": "Wert"},
            "unit": "thousands",
            "date_format": "%Y|%j",
        },
        "rates": {
            "file": "y*.csv",
            "columns": {"rate": "y1"},
            "unit": "basis points",
            "constants": {"economy": "US"},
        },
        "firms": {
            "file": "list.csv",
            "columns": {"firm_id": "Code", "sector": "Branche"},
            "constants": {"economy": "US"},
        },
    }
    assert_same_dtd(run(write_csvs(tmp_path, others), config=config), run_once(twin))


def test_which_sectors_and_sic_codes_are_financial(run):
    sectors = {
        "Financials": True,
        "Diversified Banks": True,
        "40": True,
        "Non-Financial": False,
        "Energy": False,
    }
    codes = {"5999": False, "6000": True, "6999": True, "7000": False}
    for column, cases in (("sector", sectors), ("sic", codes)):
        firms = {"firm_id": list(cases), "economy": "US", column: list(cases)}
        rows = run(tables(list(cases)) | {"firms": pd.DataFrame(firms)}, delta=0.5).dtd(
            start="2020-12"
        )
        assert dict(zip(rows["firm_id"], rows["sector"] == "financial", strict=True)) == cases


def test_the_new_vendor_in_the_docs_is_read(monkeypatch):
    [module] = re.findall(r"```python\n(.*?)```", (ROOT / "docs/architecture.md").read_text(), re.S)
    exec(module, added := {})
    monkeypatch.setattr(vendors, "LAYOUTS", (*vendors.LAYOUTS, *added["LAYOUTS"]))
    source = ParquetSource(None, ("TradeDay", "AcmeId", "MktCapK"), 0, (), ())
    [reading] = recognise.recognise(source, [Section("market")], Settings())
    assert (reading.title, reading.unit, reading.columns["firm_id"]) == ("Acme daily", 1e-3, 1)
