import math

import numpy as np
import pandas as pd
import pytest

from tests.support.panels import months, tables


def test_sector_delta_is_the_exact_mean_of_that_months_votes(simulated_result):
    keys = ["economy", "sector", "date"]
    rows = simulated_result.dtd()
    votes = rows.dropna(subset="stage1_delta").groupby(keys)["stage1_delta"]
    means = simulated_result.sector_delta().set_index(keys).query("delta_source == 'sector'")
    assert means["n_firms"].to_dict() == votes.size().to_dict()
    np.testing.assert_allclose(means["delta"], votes.agg(math.fsum) / votes.size(), rtol=3e-16)
    used = rows.join(means["delta"].rename("mean"), on=keys).dropna(subset="mean")
    assert (used["delta"] == used["mean"]).all()


def test_a_firms_delta_moves_within_its_band(simulated_result):
    votes = simulated_result.dtd().dropna(subset="stage1_delta")
    assert votes["stage1_delta"].between(0, 1).all()
    assert votes.groupby("firm_id")["stage1_delta"].diff().abs().max() == pytest.approx(0.05)


def test_delta_is_the_default_then_the_sectors_then_carried(run):
    made = tables(["A", "B"], end="2021-06-30")
    made["market"] = made["market"].query("firm_id == 'B' or date < '2021-04-01'")
    # B has no other liabilities, so it never votes, but it takes part in stage two.
    made["statements"].loc[made["statements"]["firm_id"] == "B", "total_liabilities"] = 500.0
    result = run(made, default_delta=0.42)
    voter, rows = months(result, "A"), months(result, "B")
    assert rows["delta_source"].tolist() == ["default"] * 11 + ["sector"] * 4 + ["carried"] * 3
    assert rows["delta"].tolist() == [0.42] * 11 + [
        *voter["stage1_delta"][11:],
        *[voter["stage1_delta"].iloc[-1]] * 3,
    ]
    assert rows["stage1_delta"].isna().all()
    assert (rows["status"][2:] == "ok").all()


def test_a_fixed_delta_skips_stage_one(run):
    result = run(tables(end="2021-06-30"), delta=0.2)
    rows = result.dtd()
    assert set(zip(rows["delta"], rows["delta_source"], strict=True)) == {(0.2, "fixed")}
    assert rows["stage1_sigma"].isna().all()
    assert "stage_one" not in result.summary["seconds_by_stage"]
    assert len(result.sector_delta()) == 18


def test_sigma_is_recovered_from_a_simulated_panel(simulated, simulated_result):
    truth = pd.read_parquet(simulated / "truth.parquet")
    rows = simulated_result.dtd().query("status == 'ok' and n_obs > 200").merge(truth, on="firm_id")
    # Over whole windows σ has a standard error of 4.5%; a firm has about five that do not overlap.
    errors = (
        np.log(rows["sigma"] / rows["true_sigma"]).groupby([rows["sector"], rows["firm_id"]]).mean()
    )
    assert abs(errors["non-financial"].mean()) < 0.03
    assert errors["non-financial"].std() < 0.05


def test_a_banks_sigma_is_recovered_at_its_true_delta(run, simulated):
    truth = pd.read_parquet(simulated / "truth.parquet").query("true_delta == 0.6")
    rows = run(simulated, delta=0.6).dtd().query("status == 'ok'").merge(truth, on="firm_id")
    assert abs(np.log(rows["sigma"] / rows["true_sigma"]).mean()) < 0.025
