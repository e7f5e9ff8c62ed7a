# grid-dtd run INPUT --out DIR --cluster cluster/laptop.yaml
# A run with no profile does the same on every core. This one leaves room for other work.
kind: local

# Arguments of distributed.LocalCluster. Everything listens on 127.0.0.1.
options:
  n_workers: 2
  memory_limit: 2GiB  # for each worker; the need does not grow with the history
