"""What each worker of a local cluster does as it starts. Dask calls it as a preload."""

import contextlib
import gc
import signal
from importlib import import_module

from grid_dtd.grid.cluster.startup import closing_quietly

_FOR_LIFE = contextlib.ExitStack()


def dask_setup(_worker: object) -> None:
    # Ctrl-C reaches every process in the terminal, but it is for the driver to close the workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _FOR_LIFE.enter_context(closing_quietly())
    # All workers load the stages at once, not each in turn when its first task arrives.
    import_module("grid_dtd.grid.graph")
    gc.freeze()
