"""Each folder here was stored by a released version. None may ever be rewritten."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from grid_dtd import open_result
from grid_dtd.export.export import export
from grid_dtd.report.page import write_report
from grid_dtd.storage.place import Place
from grid_dtd.store.schema import FORMAT_VERSION, ROW_SCHEMA
from tests.support.panels import tables
from tests.support.vendor_feed import assert_equals_a_fresh_run


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_result_opens_whole(version, tmp_path):
    result = open_result(shutil.copytree(Path(__file__).parent / str(version), tmp_path / "result"))
    rows = result.dtd()
    assert result.summary["format_version"] == version
    assert list(rows.columns) == ROW_SCHEMA.names
    assert rows["status"].value_counts().to_dict() == result.summary["status_counts"]
    assert rows["dtd"].sum() == pytest.approx(122.641156)
    assert (len(result.sector_delta()), len(result.explain())) == (15, 24)
    assert export(result, Place.of(tmp_path / "all.csv"), None, None, None)[0] == 30
    assert write_report(result).exists()
    assert rows["jump_share"].isna().all() == (version == 1)
    lazy = result.to_dask().compute(scheduler="sync").reset_index(drop=True)
    pd.testing.assert_frame_equal(lazy, rows, check_dtype=False)
    assert result.dtd("007").equals(rows[rows["firm_id"] == "007"])


def test_format_2_can_be_updated(run, tmp_path):
    out = shutil.copytree(Path(__file__).parent / "2", tmp_path / "result")
    made = tables(["007", "B"], end="2021-04-30")
    assert_equals_a_fresh_run(run(made, update=out), run(made))
