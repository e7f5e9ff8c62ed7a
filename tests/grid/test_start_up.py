"""What a user waits for before the first fit."""

import re
import signal

from grid_dtd import open_result
from grid_dtd.grid.cluster import clusters
from grid_dtd.grid.progress import Progress
from grid_dtd.simulation.writer import write_simulation
from grid_dtd.storage.place import Place
from tests.support.panels import assert_same_bits


def test_a_small_input_starts_no_process_and_says_when_it_compiles(processes, run, tmp_path):
    write_simulation(Place.of(tmp_path / "six"), firms=6, years=4, seed=1)
    empty = str(tmp_path / "cache")
    driver = processes.run(tmp_path / "six", "--out", tmp_path / "out", GRID_DTD_CACHE=empty)
    driver.wait_until(lambda: "Compiling the kernels" in driver.output)
    assert re.search(r"Dashboard: http://127.0.0.1:\d+/grid-dtd", driver.output)
    assert {address.ip for address in driver.listeners()} == {"127.0.0.1"}
    assert len(driver.group()) == 1
    driver.signal_all(signal.SIGINT)
    assert driver.finish(1).endswith("the same command resumes from it.\n")
    assert not re.search("Traceback|WARNING", driver.output)
    assert not list((tmp_path / "cache").rglob("*mle*"))  # it did not wait to the end
    processes.run(tmp_path / "six", "--out", tmp_path / "out").finish()
    assert_same_bits(open_result(tmp_path / "out"), run(tmp_path / "six"))


def test_the_callers_own_memory_cannot_pause_a_worker_in_its_process():
    with clusters.local()(1) as client:
        [worker] = client.scheduler_info()["workers"].values()
    assert not worker["memory_limit"]


def test_no_time_is_guessed_while_compiling():
    progress = Progress.of("run", ["split", "stage_one"], daily=False)
    progress.begin("split", 1)
    progress.record("split", {})
    assert progress.seconds_left > 0
    progress.compiling = True
    assert progress.seconds_left is None
    assert progress.snapshot()["compiling"]
