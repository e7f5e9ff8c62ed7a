import pytest

from grid_dtd import InputError
from grid_dtd.grid.cluster import queues
from grid_dtd.grid.cluster.profile import load_profile
from tests.support.command import grid_dtd
from tests.support.panels import assert_same_bits
from tests.support.shared import ROOT


@pytest.mark.parametrize(
    ("kind", "directives"),
    [
        ("slurm", ["#SBATCH --cpus-per-task=4", "#SBATCH --mem=8G", "#SBATCH -t 01:00:00"]),
        ("pbs", ["#PBS -l select=1:ncpus=4:mem=8GB", "#PBS -l walltime=01:00:00"]),
        ("sge", ["#$ -pe smp 4", "#$ -l h_vmem=4G", "#$ -l h_rt=01:00:00"]),
        ("lsf", ["#BSUB -n 4", "#BSUB -M 8590", "#BSUB -W 01:00"]),
    ],
)
def test_each_job_script_asks_for_resources_and_uses_tls(kind, directives, tmp_path):
    finished = grid_dtd("job-script", ROOT / "cluster" / f"{kind}.yaml", cwd=tmp_path)
    *header, command = finished.stdout.splitlines()
    assert set(directives) <= set(header)
    for part in (
        "tls://",
        "--tls-key",
        "--nthreads 1",
        "--nworkers 4",
        "--dashboard-address 127.0.0.1:0",
    ):
        assert part in command


def test_the_laptop_profile_runs(run, simulated, simulated_result):
    connect = queues.connect_by(load_profile(str(ROOT / "cluster" / "laptop.yaml")))
    assert_same_bits(run(simulated, connect=connect), simulated_result)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("kind: condor", "kind must be one of"),
        ("kind: slurm\nmaxjobs: 3", "'maxjobs'.*'max_jobs'"),
        ("kind: slurm\nmin_jobs: 9\nmax_jobs: 3", "min_jobs"),
        ("kind: slurm\noptions: {cores: 1, memory: 1GB, walltime: 1:00:00}", "in quotes"),
        ("kind: slurm\noptions: {cores: 1, memory: 1GB, partition: x}", "partition"),
        ("kind: slurm\noptions: {cores: 1}", "cores and memory"),
        ("kind: local\noptions: {workers: 1}", "'workers'.*'n_workers'"),
        ("kind: local\noptions: {memory_limit: 2 gigs}", "memory_limit"),
        ("kind: local\noptions: {n_workers: '2'}", "n_workers"),
        ("kind: [", "not valid YAML"),
    ],
)
def test_a_mistake_in_a_profile_is_named(tmp_path, text, message):
    (tmp_path / "site.yaml").write_text(text)
    with pytest.raises(InputError, match=f"site.yaml.*{message}"):
        queues.connect_by(load_profile(str(tmp_path / "site.yaml")))
