"""What each worker of a local cluster does as it starts. Dask calls it as a preload."""

import gc
import logging
import signal
from importlib import import_module


def dask_setup(_worker: object) -> None:
    # Ctrl-C reaches every process in the terminal, but it is for the driver to close the workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Closing cuts tasks and heartbeats short, which is nothing to warn of.
    logging.getLogger("distributed.worker.state_machine").setLevel(logging.ERROR)
    logging.getLogger("distributed.worker").addFilter(
        lambda record: "heartbeat" not in str(record.msg)
    )
    # All workers load the stages at once, not each in turn when its first task arrives.
    import_module("grid_dtd.grid.graph")
    gc.freeze()
