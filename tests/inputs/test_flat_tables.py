"""Market and balance-sheet columns in one table: no silent look-ahead, and no silent splice."""

import numpy as np
import pandas as pd
import pytest

from grid_dtd import InputError
from tests.support.panels import assert_same_dtd, quarterly, tables, warnings, write_csvs
from tests.support.shared import shared_data
from tests.support.vendors import BLOOMBERG, flat

# 30 September 2017 and 31 December 2017 fall on weekends.
TWIN = quarterly(start="2017-07-03", end="2018-12-31")


def filled(twin=TWIN):
    """Each day has the balance sheet of the last period that has ended."""
    sheets = twin["statements"].assign(date=lambda rows: rows["period_end"]).sort_values("date")
    return pd.merge_asof(twin["market"].sort_values("date"), sheets, on="date", by="firm_id")


def sparse():
    sheets = TWIN["statements"].rename(columns={"period_end": "date"})
    return TWIN["market"].merge(sheets, on=["firm_id", "date"], how="outer")


def inputs(table):
    return {"flat": table, "rates": TWIN["rates"]}


@pytest.fixture(scope="module")
def lagged(run):
    return run(TWIN, delta=0.5)


@pytest.fixture(scope="module")
def lagged_from_the_first_row(run):
    known = TWIN["statements"].query("period_end >= '2017-06-30'")
    return run(TWIN | {"statements": known}, delta=0.5)


def test_bloombergs_filled_table_gets_the_lag(run, lagged_from_the_first_row):
    table = filled().drop(columns="period_end").rename(columns=BLOOMBERG)
    result = run(inputs(table.sample(frac=1, random_state=0)), delta=0.5)
    assert_same_dtd(result, lagged_from_the_first_row)
    assert "the lag applies" in str(result.summary["notes"])


def test_a_sparse_tables_weekend_rows_are_no_trading_days(run, lagged):
    assert_same_dtd(run(inputs(sparse().rename(columns=BLOOMBERG)), delta=0.5), lagged)


def test_other_names_keep_their_dates_with_a_warning(run, lagged_from_the_first_row):
    table = filled().drop(columns="period_end")
    kept = run(inputs(table), delta=0.5)
    assert "looks ahead" in warnings(kept)
    settled = run(inputs(table), delta=0.5, config={"statements": {"dated": "period_end"}})
    assert_same_dtd(settled, lagged_from_the_first_row)

    config = {"statements": {"dated": "release"}}
    released = run(inputs(table.rename(columns=BLOOMBERG)), delta=0.5, config=config)
    assert_same_dtd(released, kept)
    assert warnings(released) == warnings(settled) == ""


def test_a_fiscal_year_of_its_own_is_doubted_under_bloombergs_names(run):
    sheets = TWIN["statements"].assign(period_end=lambda s: s["period_end"] + pd.offsets.MonthEnd())
    table = filled(TWIN | {"statements": sheets}).drop(columns="period_end")
    assert "looks ahead" in warnings(run(inputs(table.rename(columns=BLOOMBERG)), delta=0.5))


def test_a_period_that_the_config_maps_is_heeded(run, lagged_from_the_first_row):
    config = {"statements": {"columns": {"period_end": "fiscal"}}}
    result = run(
        inputs(filled().rename(columns={"period_end": "fiscal"})), delta=0.5, config=config
    )
    assert_same_dtd(result, lagged_from_the_first_row)


def unknown_ids(heading, ids, apart):
    table = flat(tables(ids)).drop(columns=["period_end", "rate"])
    if apart:
        table = table[(table["firm_id"] == ids[0]) == (table["date"] < "2020-07-01")]
    table = table.sort_values(["firm_id", "date"]).rename(columns=BLOOMBERG | {"firm_id": heading})
    return {"book": table, "rates": tables()["rates"]}


@pytest.mark.parametrize(
    ("heading", "ids"), [("ISIN", ["X1", "X2"]), ("Emittent", ["Aa", "Bb"]), ("WKN", ["71", "72"])]
)
def test_an_unknown_id_column_never_splices_in_silence(run, tmp_path, heading, ids):
    with pytest.raises(InputError, match=f"book.csv, column '{heading}'.*firm_id={heading}"):
        run(write_csvs(tmp_path, unknown_ids(heading, ids, apart=False)))
    result = run(write_csvs(tmp_path, unknown_ids(heading, ids, apart=True)))
    assert "ids of several" in warnings(result)
    assert heading in str(result.summary["examples"])


def test_a_constant_id_over_a_column_of_ids_is_doubted(run):
    made = tables(["A", "B"])
    made["market"] = made["market"].query("(firm_id == 'A') == (date < '2020-07-01')")
    config = {"market": {"file": "market.*", "constants": {"firm_id": "A"}}}
    assert "ids of several" in warnings(run(made, config=config))


def test_cris_own_figures_for_greentown(run):
    folder = shared_data("cri_greentown")
    theirs = pd.read_csv(folder / "parameters.csv").merge(
        pd.read_csv(folder / "full_historical_dtd_output.csv")
    )
    theirs = theirs.assign(
        date=pd.to_datetime(theirs["REAL_DTD_DATE"].astype(str), format="%Y%m%d")
    )
    theirs = theirs.query("'2025-09-08' <= date <= '2025-12-31'")
    [delta] = theirs["DTD_WEIGHT"].unique()

    result = run(folder, delta=delta, frequency="daily")
    both = result.dtd(firms="23286").query("status == 'ok'").merge(theirs, on="date")
    published = both.dropna(subset="DTD_VALUE")
    assert (len(both), len(published)) == (78, 73)
    np.testing.assert_allclose(both["sigma"], both["DTD_SIGMA"], rtol=0, atol=1e-4)
    np.testing.assert_allclose(published["dtd"], published["DTD_VALUE"], rtol=0, atol=1e-4)
    assert run(folder).dtd()["firm_id"].unique().tolist() == ["23286"]


def test_two_sheets_with_no_names_of_their_own_are_not_one_firm(run, tmp_path):
    table = flat(tables()).drop(columns=["firm_id", "period_end"]).rename(columns=BLOOMBERG)
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        table[:100].to_excel(book, sheet_name="Sheet1", index=False)
        table[100:].to_excel(book, sheet_name="Sheet2", index=False)
    with pytest.raises(InputError, match="both would be the firm 'book'"):
        run(tmp_path)
