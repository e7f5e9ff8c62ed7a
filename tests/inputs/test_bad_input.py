"""One clear message for a bad file, and a count for a bad row."""

import gzip
import re
import zipfile

import pandas as pd
import pytest

from grid_dtd import InputError
from grid_dtd.inputs import limits
from grid_dtd.inputs.config import load_config
from tests.support.command import assert_refused, grid_dtd
from tests.support.panels import (
    about_the_inputs,
    assert_same_bits,
    assert_same_dtd,
    tables,
    write_csvs,
)

FIRMS = ["001", "002", "003"]


@pytest.fixture
def folder(tmp_path):
    return write_csvs(tmp_path / "in", tables(FIRMS))


def edit(path, change):
    path.write_text(change(path.read_text()))


def without(path, column):
    pd.read_csv(path, dtype=str).drop(columns=column).to_csv(path, index=False)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda f: edit(f / "market.csv", lambda t: t[:-15]), ["market.csv", "truncated"]),
        (lambda f: edit(f / "rates.csv", lambda t: ""), ["rates.csv", "empty"]),
        (
            lambda f: without(f / "statements.csv", "total_assets"),
            ["statements.csv", "'total_assets'"],
        ),
        (lambda f: (f / "rates.csv").unlink(), ["No rates table"]),
        (
            lambda f: edit(f / "statements.csv", lambda t: t.replace("\n00", "\n")),
            ["market.csv", "'001'", "statements.csv", "'1'", "leading zeros"],
        ),
    ],
    ids=["truncated", "empty", "missing column", "missing table", "ids match nothing"],
)
def test_the_command_gives_one_message_and_exit_2(folder, tmp_path, damage, words):
    damage(folder)
    assert_refused(grid_dtd("run", folder, "--out", tmp_path / "out"), *words)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["m.csv.gz", "m.zip", "m.parquet", "m.xlsx", "m.dta"])
@pytest.mark.parametrize("kept", [0.0, 0.6])
def test_a_cut_file_of_any_format_is_refused(run, folder, name, kept):
    market, path = tables(FIRMS)["market"], folder / name
    (folder / "market.csv").unlink()
    writers = {".parquet": market.to_parquet, ".xlsx": market.to_excel, ".dta": market.to_stata}
    writers.get(path.suffix, market.to_csv)(path)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match=f"{name} is (truncated|empty)"):
        run(folder)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        (
            "market",
            lambda t: t.partition("\n")[0],
            "market.csv: the market table has no usable rows",
        ),
        (
            "market",
            lambda t: t.replace("\n00", "\nx,00"),
            "4 fields, but the header has 3.*header may be short",
        ),
        ("market", lambda t: t.replace("2020-03-02,", "2020-03-02,1,"), "unquoted ','"),
        (
            "market",
            lambda t: t.replace("2020-03-02,", '2020-03-02,"', 1),
            "quote that is not closed",
        ),
        ("market", lambda t: re.sub(r"(,[^,]*)\n", r"\1\1\n", t), "'market_cap' appears twice"),
        ("market", lambda t: t.replace("2020-", "FY20 "), "column 'date'.*not a date.*date_format"),
        ("market", lambda t: re.sub(r"(\d)\n", r"\1M\n", t), "column 'market_cap'.*not a number"),
        ("firms", lambda t: t.replace("\n00", "\n"), "market.csv.*firms.csv.*leading zeros"),
        ("firms", lambda t: t.replace("economy", "region"), "firms.csv.*no column 'economy'"),
        ("firms", lambda t: t.replace("False", "perhaps"), "column 'financial'.*'perhaps'"),
        (
            "rates",
            lambda t: t.replace("0.0215", "2.15"),
            "rates.csv, column 'rate'.*rates.unit=percent",
        ),
        ("rates", lambda t: t.replace("US", "USA"), "no_rate.*economy names"),
        ("statements", lambda t: t.replace("period_end", "date"), "no column 'period_end'"),
    ],
)
def test_the_message_names_the_file_and_the_cause(run, folder, name, change, message):
    edit(folder / f"{name}.csv", change)
    with pytest.raises(InputError, match=message):
        run(folder)


def test_day_and_month_are_never_guessed(run, folder):
    (folder / "rates.csv").write_text(
        "date,rate\n" + "".join(f"01/{m:02}/2020,0.0215\n" for m in range(1, 13))
    )
    with pytest.raises(InputError, match="rates.csv, column 'date'.*rates.date_format="):
        run(folder)
    assert_same_bits(run(folder, config={"rates": {"date_format": "%d/%m/%Y"}}), run(tables(FIRMS)))


def test_dates_in_both_orders_are_refused(run, folder):
    (folder / "rates.csv").write_text("date,rate\n13/01/2020,0.02\n02/14/2020,0.02\n")
    with pytest.raises(InputError, match="other dates show both"):
        run(folder)


def test_a_decimal_mark_is_never_guessed(run, folder):
    header = "firm_id;period_end;total_assets;current_liabilities;long_term_debt;total_liabilities"
    (folder / "statements.csv").write_text(f"{header}\n001;2019-09-30;2.000;1.200;0;1.500\n")
    with pytest.raises(InputError, match="'2.000'.*statements.decimal="):
        run(folder)
    rows = run(folder, config={"statements": {"decimal": ","}}, delta=0).dtd(firms="001")
    assert rows["default_point"].iloc[-1] == 1200


def test_a_few_unreadable_rows_are_set_aside_and_shown(run, folder):
    edit(folder / "statements.csv", lambda t: t.replace("1030.0,200.0", "1030.0,ca. 200", 1))
    edit(
        folder / "market.csv",
        lambda t: t.replace("001,2020-03-02", "001,2020-02-30").replace(
            "002,2020-03-02", ",2020-03-02"
        ),
    )
    summary = run(folder).summary
    assert summary["set_aside"] == {
        "market.csv, column 'date': not a date": 1,
        "market.csv, column 'firm_id': empty": 1,
        "statements.csv, column 'current_liabilities': not a number": 1,
    }
    assert sorted(about_the_inputs(summary["examples"]).values()) == [["2020-02-30"], ["ca. 200"]]


@pytest.mark.parametrize(("factor", "unit"), [(1e3, "thousands"), (1e-3, "billions")])
def test_a_plain_unit_mismatch_is_refused_until_the_unit_is_given(run, factor, unit):
    made = tables(FIRMS)
    scaled = made | {"market": made["market"].assign(market_cap=lambda m: m["market_cap"] * factor)}
    with pytest.raises(InputError, match="market_cap is typically .* times total_assets"):
        run(scaled)
    assert_same_dtd(run(scaled, config={"market": {"unit": unit}}), run(made))
    assert "factor of a thousand" in str(run(scaled, check_units=False).summary["suspicious"])


def test_check_shows_what_run_would_meet(run, tmp_path):
    made = tables([*FIRMS, "BARE", "ALIEN", "ODD"], end="2021-01-29")
    market = made["market"]
    market.loc[(market["firm_id"] == "002") & (market["date"] >= "2020-06-01"), "market_cap"] /= 2
    market.loc[market["firm_id"] == "ODD", "market_cap"] *= 1000
    made["statements"] = made["statements"].query("firm_id != 'BARE'")
    made["firms"] = made["firms"].query("firm_id != 'ALIEN'")
    write_csvs(tmp_path, made | {"ratings": pd.DataFrame({"agency": ["x"], "grade": ["y"]})})
    finished = grid_dtd("check", tmp_path)
    shown = " ".join(finished.stdout.split())
    assert finished.returncode == 0, finished.stderr
    assert "stage_" not in finished.stderr
    for part in (
        "market.csv: market table",
        "ratings.csv: columns not recognised",
        "US 2020 5 1,310 1,048",
        "US: 2.15% to 2.15%",
        "283 market: the firms table gives the firm no economy (ALIEN)",
        "no statement (BARE)",
        "unadjusted splits (002 on 2020-06-01)",
        "factor of a thousand (ODD)",
    ):
        assert part in shown
    met = run(tmp_path).summary["suspicious"]
    before_fitting = [f"{n} {why}" for why, n in met.items() if not why.startswith("rows ")]
    assert len(before_fitting) >= 2
    assert all(warning in shown for warning in before_fitting)


def test_what_is_past_a_limit_is_refused(run, folder, monkeypatch):
    def refused(name, data, message):
        (folder / name).write_bytes(data)
        with pytest.raises(InputError, match=f"{name}: {message} is .* above the limit"):
            run(folder)
        (folder / name).unlink()

    refused("wide.csv", b"date" + b",x" * limits.MAX_COLUMNS + b"\n", "the number of columns")
    refused(
        "line.csv.gz", gzip.compress(b"x" * (2 * limits.MAX_LINE_BYTES)), "the length of a line"
    )
    book = folder.parent / "book.zip"
    with zipfile.ZipFile(book, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(
            "xl/worksheets/sheet1.xml", '<dimension ref="A1:XFD1048576"/>' + " " * 9999
        )
    refused("book.xlsx", book.read_bytes(), "a sheet's cell count")
    monkeypatch.setattr(limits, "MAX_WORKBOOK_BYTES", 5000)
    refused("book.xlsx", book.read_bytes(), "the workbook's unzipped size")
    monkeypatch.setattr(limits, "MAX_UNZIPPED_BYTES", 5000)
    refused("book.zip", book.read_bytes(), "its unzipped size")


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"markt": {}}, "section 'markt'.*'market'"),
        ({"market": {"colums": {}}}, "'colums'.*'columns'"),
        ({"market": {"columns": {"cap": "x"}}}, "field 'cap'"),
        ({"market": {"columns": "x"}}, "must be a table"),
        ({"market": {"unit": "percent"}}, "unit is 'percent'"),
        ({"rates": {"encoding": "klingon"}}, "klingon"),
        ({"rates": {"date_format": "DD/MM/YYYY"}}, "strptime"),
    ],
)
def test_a_mistake_in_the_config_is_named(config, message):
    with pytest.raises(InputError, match=message):
        load_config(config)


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"file": "prices.csv"}, "'prices.csv' matches none"),
        ({"file": "market.csv", "columns": {"market_cap": "MV"}}, "market.csv has no column 'MV'"),
        ({"columns": {"market_cap": "MV"}}, "market.csv has no column 'MV'"),
        ({"wide": {"market_cap": "Caps"}}, "sheet 'Caps'"),
    ],
)
def test_a_config_that_does_not_fit_the_files_is_refused(run, folder, section, message):
    with pytest.raises(InputError, match=message):
        run(folder, config={"market": section})


def test_check_exits_2_when_no_day_is_valid(folder):
    edit(folder / "rates.csv", lambda text: text.replace("2020-", "2000-"))
    finished = grid_dtd("check", folder)
    assert_refused(finished, "No day has")
    assert "no recent rate" in finished.stdout
