"""A real, one-node Slurm."""

import contextlib
import signal
import subprocess

import pytest
import yaml

from grid_dtd import open_result
from grid_dtd.grid.cluster.roll_call import State, ask_after
from tests.support.panels import assert_same_bits
from tests.support.processes import Processes, receipts, wait_for
from tests.support.shared import ROOT
from tests.support.slurm import cancel_all, jobs, start_slurm


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    with (
        contextlib.closing(Processes(tmp_path_factory.mktemp("slurm"))) as daemons,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setenv("SLURM_CONF", start_slurm(daemons))
        yield
        cancel_all()


def profile(folder, **options):
    """The shipped profile, cut down to this node and its loopback address."""
    content = yaml.safe_load((ROOT / "cluster" / "slurm.yaml").read_text())
    content["options"] |= {
        "cores": 1,
        "memory": "1GiB",
        "scheduler_options": {"host": "127.0.0.1"},
        "worker_extra_args": ["--host", "127.0.0.1"],
        "shared_temp_directory": str(folder),
        "log_directory": str(folder / "logs"),
        **options,
    }
    (folder / "slurm.yaml").write_text(yaml.safe_dump(content))
    return folder / "slurm.yaml"


def test_a_run_over_tls_outlives_its_job_and_equals_the_local_one(
    slurm, processes, history, history_result, tmp_path
):
    out = tmp_path / "out"
    driver = processes.run(
        history, "--out", out, "--cluster", profile(tmp_path, cores=2, memory="2GiB")
    )
    driver.wait_until(lambda: receipts(out, "stage_one"))
    assert {address.ip for address in driver.listeners()} == {"127.0.0.1"}
    subprocess.run(["scancel", *jobs()], check=True)  # as the queue does at the walltime
    driver.finish()

    assert_same_bits(open_result(out), history_result)
    logs = [log.read_text() for log in (tmp_path / "logs").glob("*.err")]
    assert sum("Registered to:" in log for log in logs) >= 2
    assert len(logs) < 12  # no churn of jobs
    assert all(
        "tls://127.0.0.1" in log and "tcp://" not in log for log in logs if "Registered to:" in log
    )
    assert jobs("-t", "PENDING,RUNNING") == []
    assert not list(tmp_path.glob(".grid-dtd-keys-*"))
    wait_for(lambda: not jobs())


def test_the_driver_runs_as_a_job_too(slurm, processes, simulated, simulated_result, tmp_path):
    arguments = [simulated, "--out", tmp_path / "out", "--cluster", profile(tmp_path)]
    processes.start("sbatch", "--wait", ROOT / "cluster" / "submit-driver.sh", *arguments).finish()
    assert_same_bits(open_result(tmp_path / "out"), simulated_result)
    wait_for(lambda: not jobs())


def test_a_waiting_job_is_replaced_if_lost_and_cancelled_if_the_driver_stops(
    slurm, processes, simulated, tmp_path
):
    held = profile(tmp_path, job_extra_directives=["--hold"])
    driver = processes.run(simulated, "--out", tmp_path / "out", "--cluster", held)
    driver.wait_until(lambda: "Waiting for the first worker" in driver.output)
    [first] = jobs()
    subprocess.run(["scancel", first], check=True)
    driver.wait_until(lambda: f"Job {first} ended before" in driver.output)
    wait_for(lambda: set(jobs()) - {first})
    driver.popen.send_signal(signal.SIGTERM)
    assert "Traceback" not in driver.finish(status=1)
    assert jobs() == []


def test_a_job_that_the_queue_rejects_ends_the_run(slurm, processes, simulated, tmp_path):
    driver = processes.run(
        simulated, "--out", tmp_path / "out", "--cluster", profile(tmp_path, queue="nowhere")
    )
    output = driver.finish(status=1)
    assert "invalid partition specified: nowhere" in output
    assert "Traceback" not in output


def test_a_waiting_job_that_plain_squeue_hides_is_left_to_wait(slurm, monkeypatch):
    submit = ["sbatch", "--parsable", "--hold", "--output=/dev/null", "--wrap=true"]
    job = subprocess.check_output(submit, text=True).strip()
    monkeypatch.setenv("SQUEUE_PARTITION", "another")
    try:
        assert jobs() == []
        assert ask_after("slurm", job, was_listed=True)[0] is State.QUEUED
    finally:
        monkeypatch.delenv("SQUEUE_PARTITION")
        subprocess.run(["scancel", job], check=True)
    assert ask_after("slurm", job, was_listed=True) == (State.ENDED, "CANCELLED")
