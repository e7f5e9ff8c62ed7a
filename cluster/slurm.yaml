# grid-dtd run INPUT --out DIR --cluster cluster/slurm.yaml
# grid-dtd job-script cluster/slurm.yaml      prints the job, and submits nothing
kind: slurm

min_jobs: 1   # kept for the whole run, and replaced when the queue ends them
max_jobs: 16  # asked for while tasks are waiting
tls: true     # with keys made for this run; without it, anyone on the network can run code as you

# Arguments of dask_jobqueue.SLURMCluster.
options:
  cores: 4  # each is one worker
  memory: 8GiB  # for the whole job
  walltime: "01:00:00"  # in quotes. A job that expires costs only the tasks it was running
  # queue: compute
  # account: my-project
  log_directory: grid-dtd-logs  # look here if jobs start but no worker arrives
  # interface: ib0  # the network on which the nodes reach the driver
  # job_script_prologue: [module load python]  # jobs use the same Python as the driver
  # shared_temp_directory: /scratch/me  # for the keys, if the nodes cannot read your home
