#!/usr/bin/env bash
# Runs the driver as a batch job, so that nothing has to stay alive on the login node.
# Submit it from an environment in which grid-dtd is on the PATH:
#
#   sbatch cluster/submit-driver.sh INPUT --out DIR --cluster cluster/slurm.yaml
#
# The nodes must be allowed to submit jobs. If this job is ended, submit it again: the run resumes.
# The script is also a plain command for another queue's job:
#
#   echo "cd $PWD && cluster/submit-driver.sh INPUT --out DIR --cluster cluster/pbs.yaml" | qsub -V
#
#SBATCH --job-name=grid-dtd-driver
#SBATCH --output=grid-dtd-driver-%j.log
#SBATCH --cpus-per-task=1
#SBATCH --mem=2G
#SBATCH --time=12:00:00
#SBATCH --signal=B:TERM@120
set -euo pipefail

# The workers' jobs must not inherit this job's own allocation.
unset SLURM_MEM_PER_NODE SLURM_MEM_PER_CPU SLURM_CPUS_PER_TASK SLURM_TRES_PER_TASK

echo "The driver is on $(hostname). Tunnel to that host for the dashboard." >&2

# exec, so that the warning two minutes before the time limit reaches the driver, which then
# cancels its workers' jobs.
exec grid-dtd run "$@"
