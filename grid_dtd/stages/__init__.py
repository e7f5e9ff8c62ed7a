"""The tasks of a run. Each reads a partition, computes, writes whole files and gives a receipt."""
