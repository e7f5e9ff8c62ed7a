"""Whatever goes wrong, the same command ends in the same result."""

import signal

import pytest

from grid_dtd import InputError, open_result
from grid_dtd.grid import runner
from tests.support.command import assert_refused, grid_dtd
from tests.support.panels import assert_same_bits
from tests.support.processes import receipts

# Loaded into a worker, this strikes just as a file would be put in place.
ON_WRITE = """
import errno, itertools, os, signal, time
from pathlib import Path

replace, writes = Path.replace, itertools.count()

def faulty_replace(draft, target):
    if "{trigger}" in str(target):
        {fault}
    return replace(draft, target)

def dask_setup(worker):
    Path.replace = faulty_replace
"""
KILL = "os.kill(os.getpid(), signal.SIGKILL)"
HANG = "time.sleep(3600)"
FULL_DISK = "raise OSError(errno.ENOSPC, 'No space left on device')"
# Five failures in a row outlast the storage layer's own retries, so the task is retried too.
FLAKY = (
    "if next(writes) in (3, 4, 5, 6, 7, 15, 25): "
    "print('injected', flush=True); raise OSError(errno.EIO, 'I/O error')"
)


@pytest.fixture
def grid(processes, simulated, tmp_path):
    class Grid:
        out = tmp_path / "out"

        def __init__(self):
            self.scheduler, self.address = processes.scheduler()

        def worker(self, trigger=None, fault=None):
            if trigger is None:
                return processes.worker(self.address)
            script = tmp_path / f"fault{len(list(tmp_path.glob('*.py')))}.py"
            script.write_text(ON_WRITE.format(trigger=trigger, fault=fault))
            return processes.worker(self.address, "--preload", script)

        def run(self):
            return processes.run(simulated, "--out", self.out, "--scheduler", self.address)

        def run_here(self):
            return grid_dtd("run", simulated, "--out", self.out, "--scheduler", self.address)

    return Grid()


def finished_work(out):
    """The receipts written so far, by stage."""
    stages = ("split", "clean", "calendar", "stage_one", "sector_delta", "stage_two")
    return {stage: count for stage in stages if (count := len(receipts(out, stage)))}


def test_a_worker_is_killed_in_each_stage_and_its_successor_joins_late(grid, simulated_result):
    driver = grid.run()
    driver.wait_until(lambda: "Waiting for the first worker" in driver.output)
    for stage in ("split", "clean", "calendar", "stage_one", "sector_delta", "stage_two"):
        grid.worker(f"/{stage}/" if stage != "stage_two" else "/dtd/", KILL).finish(
            status=-signal.SIGKILL
        )
        assert stage not in finished_work(grid.out)
    grid.worker()
    driver.finish()
    assert_same_bits(open_result(grid.out), simulated_result)


def test_passing_storage_errors_are_retried(grid, simulated_result):
    worker = grid.worker("", FLAKY)
    assert grid.run_here().returncode == 0
    assert worker.output.count("injected") == 7
    assert_same_bits(open_result(grid.out), simulated_result)


def test_a_full_disk_stops_the_run_and_the_same_command_resumes(grid, simulated_result):
    worker = grid.worker("part-00003", FULL_DISK)
    output = grid.run().finish(status=1)
    assert "No space left on device" in output
    assert "Traceback" not in output
    worker.kill()
    done = finished_work(grid.out)
    grid.worker()
    assert grid.run_here().returncode == 0
    assert open_result(grid.out).summary["tasks_reused"] == done
    assert_same_bits(open_result(grid.out), simulated_result)


def test_after_a_lost_scheduler_the_run_resumes_on_another_cluster(
    grid, simulated, simulated_result
):
    worker, driver = grid.worker("/sector_delta/", HANG), grid.run()
    driver.wait_until(lambda: receipts(grid.out, "stage_one"))
    grid.scheduler.kill()
    output = driver.finish(status=1)
    assert "scheduler was lost" in output
    assert "Traceback" not in output
    worker.kill()
    assert grid_dtd("run", simulated, "--out", grid.out).returncode == 0
    assert open_result(grid.out).summary["tasks_reused"]["stage_one"] >= 1
    assert_same_bits(open_result(grid.out), simulated_result)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_driver_resumes_without_redoing_finished_work(
    processes, history, history_result, tmp_path, number
):
    out = tmp_path / "out"
    driver = processes.run(history, "--out", out)
    driver.wait_until(lambda: len(receipts(out, "stage_one")) >= 3)
    if number == signal.SIGINT:
        driver.signal_all(number)  # as Ctrl-C does
        assert "Traceback" not in driver.finish(status=1)
    else:
        driver.popen.kill()
    driver.kill()
    with pytest.raises(InputError, match="unfinished run"):
        open_result(out)

    done = finished_work(out)
    written = {path: path.stat().st_mtime_ns for path in out.glob(".grid-dtd-work/*/clean/[0-9]*")}
    again = processes.run(history, "--out", out)
    again.wait_until(lambda: receipts(out, "stage_two"))
    assert written == {path: path.stat().st_mtime_ns for path in written} != {}
    again.finish()
    assert open_result(out).summary["tasks_reused"] == done
    assert 3 <= done["stage_one"] < done["clean"]
    assert_same_bits(open_result(out), history_result)


def test_a_second_run_on_a_busy_folder_is_refused(grid, simulated, simulated_result):
    first = grid.run()
    first.wait_until(lambda: "Waiting for the first worker" in first.output)
    second = grid_dtd("run", simulated, "--out", grid.out, "--delta", 0.1, "--overwrite")
    assert_refused(second, f"in use by another run (process {first.popen.pid}")
    grid.worker()
    first.finish()
    assert_same_bits(open_result(grid.out), simulated_result)


def test_workers_that_pause_for_memory_end_the_run(grid, processes, monkeypatch):
    monkeypatch.setattr(runner, "_CHECK_SECONDS", 0.2)
    never_enough = {"DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE": "0.01"}
    processes.worker(grid.address, "--memory-limit", "2GiB", **never_enough)
    finished = grid.run_here()
    assert finished.returncode == 1
    assert "paused for lack of memory" in finished.stderr


@pytest.mark.parametrize("event", ["hang-up", "lost scheduler"])
def test_a_driver_that_waits_for_workers_ends_cleanly(grid, event):
    driver = grid.run()
    driver.wait_until(lambda: "Waiting for the first worker" in driver.output)
    driver.signal_all(signal.SIGHUP) if event == "hang-up" else grid.scheduler.kill()
    assert ("Interrupted" if event == "hang-up" else "scheduler was lost") in driver.finish(
        status=1
    )
    assert not list(grid.out.rglob("lease.json"))
