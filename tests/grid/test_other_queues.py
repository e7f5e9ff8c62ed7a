"""PBS, SGE and LSF, as scripts that answer in each queue's words."""

import pytest
import yaml

from grid_dtd.grid.cluster.roll_call import State, ask_after
from tests.support.processes import ENVIRONMENT
from tests.support.shared import ROOT


def commands(folder, **scripts):
    for name, script in scripts.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)
    return f"{folder}:{ENVIRONMENT['PATH']}"


def profile(folder, kind):
    content = yaml.safe_load((ROOT / "cluster" / f"{kind}.yaml").read_text())
    content["options"] |= {"scheduler_options": {"host": "127.0.0.1"}}
    (folder / "site.yaml").write_text(yaml.safe_dump(content | {"tls": False, "min_jobs": 5}))
    return folder / "site.yaml"


@pytest.mark.parametrize(
    ("kind", "reply", "status", "state"),
    [
        ("pbs", "Job Id: 7.server\n    job_state = Q", 0, State.QUEUED),
        ("pbs", "Job Id: 7.server\n    job_state = C", 0, State.ENDED),
        ("pbs", "qstat: 7.server Job has finished, use -x or -H", 35, State.ENDED),
        ("pbs", "qstat: Unknown Job Id 7.server", 153, State.ENDED),
        ("pbs", "qstat: cannot connect to server", 1, State.NO_ANSWER),
        ("sge", "job_number: 7", 0, State.QUEUED),
        ("sge", "job_number: 7\nerror reason 1: cannot open output file", 0, State.ENDED),
        ("sge", "Following jobs do not exist:\n7", 1, State.ENDED),
        ("lsf", "JOBID USER STAT QUEUE\n7 me PEND EXIT", 0, State.QUEUED),
        ("lsf", "JOBID USER STAT QUEUE\n7 me EXIT normal", 0, State.ENDED),
        ("lsf", "Job <7> is not found", 255, State.ENDED),
        ("slurm", "slurm_load_jobs error: Invalid job id specified", 1, State.UNKNOWN),
        ("slurm", "", 1, State.NO_ANSWER),
    ],
)
def test_only_the_queues_own_word_ends_a_job(tmp_path, monkeypatch, kind, reply, status, state):
    script = f"echo '{reply}'; exit {status}"
    monkeypatch.setenv("PATH", commands(tmp_path, qstat=script, bjobs=script, squeue=script))
    assert ask_after(kind, "7", was_listed=False)[0] is state


def test_jobs_that_die_before_their_workers_connect_end_the_run(processes, simulated, tmp_path):
    path = commands(tmp_path, qsub="echo $$", qstat="echo jobs do not exist; exit 1", qdel="")
    options = "--out", tmp_path / "out", "--cluster", profile(tmp_path, "sge")
    output = processes.run(simulated, *options, PATH=path).finish(status=1)
    assert "5 jobs in a row ended before they began work" in output
    assert "Traceback" not in output


def test_a_job_that_lsf_rejects_gives_the_reason(processes, simulated, tmp_path):
    path = commands(tmp_path, bsub="echo 'No such queue. Job not submitted.' >&2; exit 255")
    options = "--out", tmp_path / "out", "--cluster", profile(tmp_path, "lsf")
    assert "No such queue" in processes.run(simulated, *options, PATH=path).finish(status=1)
