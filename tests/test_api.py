import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import grid_dtd
from tests.support.panels import tables, write_csvs

COLUMNS = """firm_id date economy sector status dtd sigma mu delta delta_source asset_value
default_point market_cap obs_date n_obs loglik stage1_sigma stage1_delta sigma_se dtd_se dtd_drift
pd credit_spread dtd_level dtd_trend rate other_liabilities jump_share jump_date delta_se
dtd_se_total"""


@pytest.fixture(scope="module")
def out(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("api")
    grid_dtd.run(
        tables(["007", "B"]), folder, settings=grid_dtd.Settings(min_obs=20), client=client
    )
    return folder


def test_the_folder_holds_the_result_and_nothing_else(out):
    assert {path.name for path in out.iterdir()} == {
        "dtd",
        "firms.parquet",
        "run.json",
        "sector_delta.parquet",
        "update-state",
    }
    summary = grid_dtd.open_result(out).summary
    assert summary == json.loads((out / "run.json").read_text())
    assert (summary["status_counts"], summary["settings"]["min_obs"]) == ({"ok": 24}, 20)


def test_pandas_and_dask_read_the_same_rows(out):
    result = grid_dtd.open_result(out)
    assert list(result.dtd().columns) == COLUMNS.split()
    for rows in (pd.read_parquet(out / "dtd"), result.to_dask().compute(scheduler="sync")):
        rows = rows.sort_values(["firm_id", "date"], ignore_index=True)
        pd.testing.assert_frame_equal(rows, result.dtd(), check_dtype=False)


def test_rows_are_chosen_by_firm_and_date(out):
    result = grid_dtd.open_result(out)
    rows = result.dtd(firms="007", start="2020-02-29", end="2020-04")
    assert rows["date"].dt.strftime("%m-%d").tolist() == ["02-29", "03-31", "04-30"]
    assert len(result.dtd(firms=["007", "B"], start=pd.Timestamp("2020-12-31"), end=2020)) == 2
    assert result.dtd(firms=[]).empty
    with pytest.raises(grid_dtd.InputError, match="no firm '7'.*leading zeros"):
        result.dtd(firms=[7])
    assert [len(result.dtd("B", when, when)) for when in (202008, "20200831", "2020Q3")] == [
        1,
        1,
        3,
    ]
    for unclear in ("Sep", "01/02/2020", "2020-13"):
        with pytest.raises(grid_dtd.InputError, match="`start`"):
            result.dtd(start=unclear)


@pytest.mark.parametrize(
    ("when", "months"),
    [
        (np.int64(2020), 12),
        (np.datetime64("2020"), 12),
        (np.datetime64("2020-08"), 1),
        (np.datetime64("2020-08-31T10:00"), 1),
        (pd.Period("2020Q3"), 3),
        (pd.Period("2020-08-31 10:00"), 1),
    ],
)
def test_a_period_keeps_its_length_whatever_its_type(out, when, months):
    assert len(grid_dtd.open_result(out).dtd("B", when, when)) == months


def test_what_is_not_a_whole_result_does_not_open(client, tmp_path):
    with pytest.raises(grid_dtd.InputError, match="holds no result"):
        grid_dtd.open_result(tmp_path)
    summary = grid_dtd.run(tables(), tmp_path, client=client).summary
    next((tmp_path / "dtd").iterdir()).unlink()
    with pytest.raises(grid_dtd.InputError, match="not whole"):
        grid_dtd.open_result(tmp_path).dtd()
    (tmp_path / "run.json").write_text(json.dumps(summary | {"format_version": 99}))
    with pytest.raises(grid_dtd.InputError, match="Upgrade"):
        grid_dtd.open_result(tmp_path)


def test_settings_come_from_one_place(client, tmp_path):
    with pytest.raises(grid_dtd.InputError, match="'min_obs'.*Use one"):
        grid_dtd.run(tables(), tmp_path, grid_dtd.Settings(), client, config={"min_obs": 9})
    result = grid_dtd.run(tables(), tmp_path, client=client, config={"min_obs": 9})
    assert result.summary["settings"]["min_obs"] == 9


def test_a_script_without_a_main_guard_runs_once(tmp_path):
    write_csvs(tmp_path / "in", tables())
    (tmp_path / "script.py").write_text(
        "import grid_dtd\nprint(grid_dtd.run('in', 'out').summary['rows'])"
    )
    finished = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=300
    )
    assert (finished.returncode, finished.stdout) == (0, "12\n"), finished.stderr
