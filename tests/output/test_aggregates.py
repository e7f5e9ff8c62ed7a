from functools import partial

import numpy as np
import pandas as pd
import pytest

from grid_dtd import InputError
from grid_dtd.store import aggregation
from grid_dtd.store.result import place_of
from tests.support.command import assert_refused, grid_dtd
from tests.support.panels import tables


def in_plain_pandas(rows, by):
    def statistics(firms):
        dtd = firms["dtd"]
        percentiles = {f"dtd_p{p}": dtd.quantile(p / 100) for p in (10, 25, 50, 75, 90)}
        weights = ("market_cap", "default_point")
        means = {f"dtd_by_{name}": np.average(dtd, weights=firms[name]) for name in weights}
        return pd.Series({"count": len(firms), **percentiles, **means})

    groups = rows[rows["status"] == "ok"].groupby(["date", *by], dropna=False)
    return groups[["dtd", "market_cap", "default_point"]].apply(statistics).reset_index()


def assert_alike(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-12, atol=1e-13)


def test_they_equal_a_plain_reading_however_little_fits_in_memory(simulated_result, monkeypatch):
    found = simulated_result.aggregate()
    assert_alike(found, in_plain_pandas(simulated_result.dtd(), ["economy", "sector"]))
    monkeypatch.setattr(aggregation, "_ROWS_IN_MEMORY", 200)
    pd.testing.assert_frame_equal(simulated_result.aggregate(), found, check_exact=True)
    assert simulated_result.aggregate(start=2030).columns.equals(found.columns)


@pytest.mark.parametrize("by", [[], ["sector"]])
def test_a_group_that_spans_economies_is_warned_of(simulated_result, by):
    with pytest.warns(UserWarning, match="spans economies"):
        found = simulated_result.aggregate(by, start="2023-11", end=2023)
    assert_alike(found, in_plain_pandas(simulated_result.dtd(start="2023-11", end=2023), by))


def test_daily_rows_by_group_keep_the_firms_that_have_none(run):
    made = tables(["A", "B", "C"], end="2020-04-30")
    made["firms"]["industry"] = ["x", "x", None]
    result = run(made, frequency="daily", delta_group="industry")
    rows = result.dtd().assign(group=lambda rows: rows["firm_id"].map({"A": "x", "B": "x"}))
    assert_alike(result.aggregate("group"), in_plain_pandas(rows, ["group"]))
    with pytest.raises(InputError, match="'industry'. Use economy, sector, group"):
        result.aggregate("industry")


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "dta", "parquet"])
def test_export_by(simulated_result, tmp_path, suffix):
    path, firms = tmp_path / f"index.{suffix}", [f"{i:06}" for i in range(1, 40)]
    said = grid_dtd("export", place_of(simulated_result), path, "--by", "sector", "--firms", *firms)
    assert "spans economies" in said.stdout, said.stderr
    read = {
        "xlsx": partial(pd.read_excel, engine="openpyxl"),
        "dta": pd.read_stata,
        "csv": pd.read_csv,
    }.get(suffix, pd.read_parquet)
    found = read(path).astype({"date": "M8[us]"})
    assert_alike(found, in_plain_pandas(simulated_result.dtd(firms), ["sector"]))
    if suffix == "csv":
        assert_refused(grid_dtd("export", place_of(simulated_result), path, "--by", "dtd"), "'dtd'")
