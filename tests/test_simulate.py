import pandas as pd

from tests.support.command import assert_refused, grid_dtd, grid_dtd_process
from tests.support.panels import read_tables


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.parquet")}


def test_the_seed_decides_every_byte(tmp_path):
    for name, seed, command in (("a", 1, grid_dtd_process), ("b", 1, grid_dtd), ("c", 2, grid_dtd)):
        finished = command(
            "simulate", "--firms", 5, "--years", 1, "--seed", seed, "--out", tmp_path / name
        )
        assert finished.returncode == 0, finished.stderr
    assert contents(tmp_path / "a") == contents(tmp_path / "b") != contents(tmp_path / "c")


def test_the_panel_has_what_real_ones_have(simulated, simulated_result):
    made, truth = read_tables(simulated), pd.read_parquet(simulated / "truth.parquet")
    market = made["market"].merge(made["firms"], on="firm_id")
    assert made["market"]["date"].is_monotonic_increasing
    assert market.groupby("economy")["date"].agg(frozenset).nunique() == 4  # their own holidays
    assert set(made["firms"]["financial"]) == {True, False}
    assert truth["listed"].nunique() > 10
    assert 0 < truth["defaulted"].sum() < truth["delisted"].notna().sum()
    assert market.groupby("firm_id")["date"].diff().max() > pd.Timedelta(days=30)
    assert (
        made["statements"]
        .groupby("firm_id")["period_end"]
        .diff()
        .dropna()
        .dt.days.between(89, 92)
        .all()
    )
    assert simulated_result.summary["set_aside"]["market: stale price"] > 0


def test_firms_that_default_were_nearer_to_it_a_year_before(simulated, simulated_result):
    rows = simulated_result.dtd().merge(pd.read_parquet(simulated / "truth.parquet"), on="firm_id")
    doomed = rows["defaulted"] & (rows["delisted"] - rows["date"]).dt.days.between(330, 400)
    assert rows["dtd"][doomed].median() < rows["dtd"].quantile(0.1)


def test_a_folder_with_other_files_is_left_alone(tmp_path):
    (tmp_path / "firms.parquet").write_text("mine")
    assert_refused(grid_dtd("simulate", "--out", tmp_path), "neither empty")
    assert (tmp_path / "firms.parquet").read_text() == "mine"


def test_a_simulation_is_replaced_only_if_nothing_was_added_to_it(tmp_path):
    simulate = ("simulate", "--firms", 3, "--years", 1, "--out", tmp_path)
    assert [grid_dtd(*simulate).returncode for _ in range(2)] == [0, 0]
    (tmp_path / "market" / "mine.csv").write_text("mine")
    assert_refused(grid_dtd(*simulate), "neither empty")
