import subprocess
import sys

import pytest

from grid_dtd import open_result
from grid_dtd.cli import commands
from tests.support.command import assert_refused, grid_dtd, grid_dtd_process
from tests.support.panels import tables, write_csvs


def test_progress_goes_to_stderr_and_the_summary_to_stdout(tmp_path):
    made = tables()
    made["market"].loc[3, "market_cap"] = 0
    (tmp_path / "config.toml").write_text("min_obs = 30\nwindow_days = 100\n")
    options = ["--config", "config.toml", "--set", "min_obs=60", "--delta", 0.25, "--workers", 1]
    finished = grid_dtd_process(
        "run", write_csvs(tmp_path / "in", made), "--out", "out", *options, cwd=tmp_path
    )
    assert finished.returncode == 0, finished.stderr
    assert "Dashboard: http://127.0.0.1:" in finished.stderr
    assert "stage_two    1/1" in finished.stderr
    for line in ("10  ok", "2  too_few_observations", "1  market: market cap is missing"):
        assert line in finished.stdout
    settings = open_result(tmp_path / "out").summary["settings"]
    assert (settings["min_obs"], settings["window_days"], settings["delta"]) == (60, 100, 0.25)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--set", "windowdays=3"], ["'windowdays'", "'window_days'"]),
        (["--set", "min_obs"], ["KEY=VALUE"]),
        (["--delta", "2"], ["'delta'"]),
        (["--workers", "0"], ["--workers"]),
        (["--workers", "1", "--scheduler", "tcp://127.0.0.1:1"], ["not allowed with"]),
        (["--config", "absent.toml"], ["absent.toml"]),
        ([], ["nowhere", "no such file"]),
    ],
)
def test_bad_usage_gets_one_message_and_leaves_nothing_behind(tmp_path, options, words):
    assert_refused(grid_dtd("run", "nowhere", "--out", "out", *options, cwd=tmp_path), *words)
    assert not list(tmp_path.iterdir())


def test_the_demo_can_be_run_twice(tmp_path, monkeypatch):
    monkeypatch.setitem(commands._DEMO, "firms", 30)  # the manual's test runs it at full size
    for _ in range(2):
        finished = grid_dtd("demo", cwd=tmp_path)
        assert finished.returncode == 0, finished.stderr
    last = open_result(tmp_path / "demo").dtd(start="2024-12")
    table = finished.stdout.partition("Nearest to default")[2].splitlines()
    assert table[2].split()[0] == last.loc[last["dtd"].idxmin(), "firm_id"]


def test_help_loads_nothing_heavy():
    code = "import sys, grid_dtd.cli.main; print({'numpy', 'fsspec', 'dask'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
