"""`check --draft-config`, and keys of a config that can have no effect."""

import shlex
import tomllib

import pandas as pd
import pytest

from grid_dtd import InputError, Settings, open_result
from grid_dtd.inputs.drafting.draft import draft_config
from grid_dtd.inputs.formats.files import find_files
from tests.support.command import assert_refused, grid_dtd
from tests.support.panels import (
    assert_same_dtd,
    quarterly,
    series_rows,
    tables,
    warnings,
    write_csvs,
    write_grid,
)
from tests.support.shared import shared_data
from tests.support.vendors import flat


def run_the_draft(run, folder):
    draft = draft_config(find_files([folder]), Settings(), [])
    assert draft.fault is None
    config = tomllib.loads(draft.text)
    settings = {key: value for key, value in config.items() if not isinstance(value, dict | list)}
    return run(folder, config=config, **settings)


def test_one_firms_sheet_gets_a_dtd_in_two_commands(run, run_once, tmp_path):
    twin = tables(["acme"])
    sheet = flat(twin)[["date", "market_cap", "total_liabilities"]]
    sheet.set_axis(["Date", "Mkt Cap", "Debt"], axis=1).to_excel(
        tmp_path / "acme.xlsx", index=False
    )
    assert_refused(grid_dtd("check", "acme.xlsx", cwd=tmp_path), "--draft-config")

    drafted = grid_dtd("check", "acme.xlsx", "--draft-config", "acme.toml", cwd=tmp_path)
    assert drafted.returncode == 0, drafted.stderr
    [command] = [line for line in drafted.stdout.splitlines() if "grid-dtd run" in line]
    finished = grid_dtd(
        *shlex.split(command.replace("--rate X", "--rate 0.0215"))[1:], cwd=tmp_path
    )
    assert finished.returncode == 0, finished.stderr
    assert_same_dtd(
        open_result(tmp_path / "result"), run_once(twin, method="mle", default_point="total")
    )

    text = (tmp_path / "acme.toml").read_text()
    assert "Date, Mkt Cap, Debt" in text
    stated = [
        line for line in text.splitlines() if " = " in line and not line.startswith(("#", "file"))
    ]
    assert stated
    assert all("# guess: " in line for line in stated)
    assert_refused(
        grid_dtd("check", "acme.xlsx", "--draft-config", "acme.toml", cwd=tmp_path), "exists"
    )


def test_an_unknown_vendor_in_german_with_its_own_units(run, run_once, tmp_path):
    twin = quarterly(["DE01", "DE02", "DE03"])
    market, sheets = twin["market"], twin["statements"]
    names = [
        "Wertpapier",
        "Stichtag",
        "Bilanzsumme",
        "Kurzfr. Verbindlichkeiten",
        "Langfr. Schulden",
    ]
    sheets = sheets.assign(**(sheets.select_dtypes(float) * 1000))
    files = {
        "bilanzen": sheets.set_axis([*names, 'Verbindlichkeiten "gesamt"'], axis=1),
        "zinsen": pd.DataFrame({"Tag": twin["rates"]["date"], "Zins 10J": 9.0, "Zins 1Y": 2.15}),
    }
    for year, rows in market.groupby(market["date"].dt.year):
        files[f"kurse-{year}"] = rows.set_axis(["Wertpapier", "Datum", "Börsenwert"], axis=1)
    assert_same_dtd(run_the_draft(run, write_csvs(tmp_path, files)), run_once(twin))


def test_wide_sheets_with_names_of_their_own(run, run_once, tmp_path):
    twin = quarterly()
    names = {"MktVal": ("market", "market_cap"), "Assets": ("statements", "total_assets")}
    names |= {"Liabilities": ("statements", "total_liabilities")}
    sheets = {n: [["Date", "A", "B"], *series_rows(twin[t], f)] for n, (t, f) in names.items()}
    write_grid(write_csvs(tmp_path, {"rates": twin["rates"]}) / "book.xlsx", sheets)
    assert_same_dtd(
        run_the_draft(run, tmp_path), run_once(twin, method="mle", default_point="total")
    )


def test_the_draft_for_a_taiwanese_vendor(run):
    case = shared_data("as_brought/tej-big5")
    assert_same_dtd(run_the_draft(run, case / "as_saved"), run(case / "clean"))


def test_a_refusal_names_no_vendor_whose_names_the_file_lacks(run):
    made = tables()
    made["prices"] = made.pop("market").set_axis(["ticker", "date", "Wert"], axis=1)
    made["books"] = made.pop("statements").set_axis(["id", "date", *"abcde"], axis=1)
    with pytest.raises(InputError, match="--draft-config") as refusal:
        run(made)
    assert not any(name in str(refusal.value) for name in ("Bloomberg", "SimFin", "CRSP", "FRED"))


@pytest.mark.parametrize(
    ("config", "key"),
    [
        ({"fx": {"date_format": "%Y-%m-%d"}}, "[fx] date_format"),
        ({"firms": {"unit": "millions"}}, "[firms] unit"),
        ({"statements": {"dated": "release"}}, "[statements] dated"),
        ({"market": {"constants": {"firm_id": "Z"}}}, "[market] constants.firm_id"),
        ({"market": {"constants": {"shares": 5}}}, "[market] constants.shares"),
        ({"market": {"encoding": "cp1251"}}, "[market] encoding"),
        ({"market": [{"unit": "millions"}, {"file": "market.*"}]}, "[market] unit"),
    ],
)
def test_a_key_that_can_have_no_effect_is_reported(run, config, key):
    result = run(tables(), config=config)
    assert "no effect" in warnings(result)
    assert [key] in result.summary["examples"].values()


@pytest.mark.parametrize(
    ("names", "default_point"),
    [
        ({"current_liabilities": "ST Debt", "long_term_debt": "LT Debt"}, "kmv"),
        ({"total_liabilities": "Total Debt", "long_term_debt": "Long Term Debt"}, "total"),
        ({"total_liabilities": "Total Liabilities", "total_assets": "Total Assets"}, "total"),
    ],
)
def test_one_firms_debt_under_other_headings(run, run_once, tmp_path, names, default_point):
    twin = tables(["acme"])
    names = {"date": "Date", "market_cap": "Equity", **names}
    files = {"acme": flat(twin)[list(names)].rename(columns=names), "rates": twin["rates"]}
    expected = run_once(twin, method="mle", default_point=default_point)
    assert_same_dtd(run_the_draft(run, write_csvs(tmp_path, files)), expected)
