"""The comparison that ../shared/data/SOURCES.md sets, against an independent SciPy program."""

import numpy as np
import pandas as pd
import pytest

from grid_dtd import open_result
from tests.support.command import grid_dtd
from tests.support.shared import shared_data


@pytest.mark.parametrize(("name", "delta_tolerance"), [("sp500", 0.003), ("us_financials", 0.03)])
def test_the_command_reproduces_the_expected_results(name, delta_tolerance, client, tmp_path):
    options = "--out", tmp_path / "out", "--scheduler", client.scheduler.address
    finished = grid_dtd("run", shared_data(name), *options)
    assert finished.returncode == 0, finished.stderr
    ours = open_result(tmp_path / "out").dtd()
    expected = pd.read_csv(shared_data(f"expected/{name}.csv.gz"), parse_dates=["date", "obs_date"])
    expected = expected.sort_values(["firm_id", "date"], ignore_index=True)

    exact = ["firm_id", "date", "obs_date", "n_obs"]
    pd.testing.assert_frame_equal(ours[exact], expected[exact].astype(ours[exact].dtypes))
    pd.testing.assert_frame_equal(ours[expected.columns].isna(), expected.isna())
    assert "not_converged" not in set(ours["status"])

    votes = (ours["stage1_delta"] - expected["stage1_delta"]).dropna()
    assert (votes.abs() <= 1e-3).mean() >= 0.98
    gap = (ours["delta"] - expected["delta"]).abs()
    assert gap.max() <= delta_tolerance
    same = gap <= 1e-5
    assert same.mean() > 0.5
    np.testing.assert_allclose(ours["sigma"][same], expected["sigma"][same], rtol=1e-4)
    for column in ("dtd", "mu", "loglik"):
        np.testing.assert_allclose(ours[column][same], expected[column][same], rtol=0, atol=2e-3)


def test_the_four_nearest_to_default_in_august_2008(financials_result):
    august = financials_result.dtd(start="2008-08-31", end="2008-08-31")
    assert set(august.nsmallest(4, "dtd")["firm_id"]) == {"FMCC", "FNMA", "LEH", "AIG"}
