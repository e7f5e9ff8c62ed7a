"""Compustat's other forms, and its joins to CRSP without the link table."""

import numpy as np
import pandas as pd
import pytest

from tests.support.panels import assert_same_figures, tables, warnings
from tests.support.vendors import GVKEYS, wrds


@pytest.fixture
def twin():
    return tables(GVKEYS)


@pytest.fixture
def files(twin):
    return {name: table for name, table in wrds(twin).items() if name != "link"}


def test_a_ticker_goes_to_the_company_that_last_held_it_with_all_its_classes(
    run, run_once, twin, files
):
    crsp = files["crsp"].assign(SHROUT=lambda rows: np.where(rows["PERMNO"] == 10, 3000, 4000))
    crsp["TICKER"] = np.select(
        [crsp["PERMNO"] == 11, crsp["date"] < "20200601"], ["BRK", "FB"], "META"
    )
    second = crsp.query("PERMNO == 10").assign(PERMNO=99, SHROUT=1000, TICKER="OTHER")
    earlier = crsp.query("PERMNO == 10 and date < '20200301'").assign(
        PERMNO=5, PERMCO=6, TICKER="META"
    )
    files["crsp"] = pd.concat([crsp, second, earlier])
    files["comp"]["tic"] = files["comp"]["gvkey"].map({1004: "META", 12345: "BRK.B"})
    result = run(files)
    assert_same_figures(result, run_once(twin))
    assert "by ticker" in str(result.summary["notes"])


def test_the_link_table_comes_before_lpermno_and_that_before_the_ticker(run, run_once, twin, files):
    files["crsp"]["TICKER"] = files["crsp"]["PERMNO"].map({10: "X", 11: "Y"})
    files["comp"]["tic"] = files["comp"]["gvkey"].map({1004: "Y", 12345: "X"})
    files["comp"]["LPERMNO"] = files["comp"]["gvkey"].map({1004: 10, 12345: 11})
    result = run(files)
    assert_same_figures(result, run_once(twin))
    assert "by LPERMNO" in str(result.summary["notes"])

    files["comp"]["LPERMNO"] = 21 - files["comp"]["LPERMNO"]
    result = run(files | {"link": wrds(twin)["link"]})
    assert_same_figures(result, run_once(twin))
    assert "by the CCM link table" in str(result.summary["notes"])


def test_ids_that_the_config_maps_need_no_link(run, files):
    files["comp"]["LPERMNO"] = files["comp"]["gvkey"].map({1004: 10, 12345: 11})
    files["comp"]["LPERMCO"] = files["comp"]["LPERMNO"] + 10
    result = run(files, config={"statements": {"columns": {"firm_id": "LPERMCO"}}})
    assert_same_figures(result, run(tables(["20", "21"])))


def test_book_equity_stands_in_for_total_liabilities(run, run_once, twin, files):
    comp = files["comp"].assign(seqq=lambda rows: rows["atq"] - rows["ltq"]).drop(columns="ltq")
    comp = comp.assign(ceqq=comp["seqq"], seqq=comp["seqq"].where(comp.index > 1))
    assert_same_figures(run(twin | {"statements": comp}), run_once(twin))


def security_daily(twin):
    market = twin["market"]
    rows = {"gvkey": market["firm_id"], "iid": "01", "datadate": market["date"], "curcdd": "USD"}
    return pd.DataFrame({**rows, "tpci": "0", "cshoc": 4e6, "prccd": market["market_cap"] / 4})


def test_security_daily_sums_the_common_issues_in_the_firms_currency(run, run_once, twin):
    common = security_daily(twin)
    others = [common.assign(iid="90", tpci="1"), common[::2].assign(iid="01C", curcdd="CAD")]
    issues = pd.concat([common.assign(cshoc=3e6), common.assign(iid="02", cshoc=1e6), *others])
    assert_same_figures(run(twin | {"market": issues}), run_once(twin))


def test_one_issue_listed_twice_is_doubted(run, twin):
    issues = pd.concat([security_daily(twin), security_daily(twin).assign(iid="02")])
    assert "listed twice" in warnings(run(twin | {"market": issues}))


def test_global_takes_a_banks_fs_rows_but_prefers_indl(run, twin, files):
    comp = files["comp"].assign(datafmt="HIST_STD")
    bank = comp.query("gvkey == 1004").assign(indfmt="FS")
    other = comp.query("gvkey == 12345").assign(indfmt="INDL")
    del twin["firms"]
    made = twin | {"statements": pd.concat([bank, other])}
    assert run(made).dtd(start="2020-12")["sector"].tolist() == ["financial", "non-financial"]
    made["statements"] = pd.concat([other, other.assign(indfmt="FS", ltq=1.0)])
    ours, theirs = (run(one, delta=0.5).dtd(firms="012345")["dtd"] for one in (made, twin))
    np.testing.assert_array_equal(ours, theirs)
