import contextlib
import functools
import gc
import logging
import os

import dask
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from hypothesis import HealthCheck, settings

import grid_dtd
from grid_dtd.grid import driver
from grid_dtd.grid.cluster import clusters, startup
from grid_dtd.inputs.config import load_config
from grid_dtd.simulation.writer import write_simulation
from grid_dtd.stages.partitioning import Partitioning
from grid_dtd.storage.place import Place
from tests.support.shared import shared_data

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# No test may pick up real credentials, or ask a metadata service for them.
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"

# A cluster that idles through the whole suite must not spend it watching itself.
_UNWATCHED = {
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.worker.profile.enabled": False,
    "distributed.worker.memory.monitor-interval": "1s",
    # Dask's own value has glibc hand memory straight back, and fault it in again.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**27,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
}

# These begin first, so that the suite does not end with one process still at work on one of them.
_LONGEST_FIRST = [
    "test_manual.py",
    "test_faults.py",
    "test_compilation.py",
    "test_any_sequence.py",
    "test_slurm.py",
    "test_deploy.py",
    "test_s3.py",
    "test_existing_cluster.py",
    "test_install.py",
    "test_dashboard.py",
]


def pytest_collection_modifyitems(items):
    rank = {name: place for place, name in enumerate(_LONGEST_FIRST)}
    items.sort(key=lambda item: rank.get(item.path.name, len(rank)))
    gc.freeze()  # the libraries are loaded, and need not be searched for garbage again


class Silent:
    def note(self, message):
        pass

    def update(self, progress):
        pass


@pytest.fixture(scope="session")
def client():
    with contextlib.ExitStack() as stack:
        stack.enter_context(dask.config.set(_UNWATCHED))
        with startup.environment_kept():  # or every later process would inherit a worker's
            cluster = LocalCluster(
                n_workers=2,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.ERROR,
            )
        stack.enter_context(cluster)
        client = stack.enter_context(Client(cluster, set_as_default=False))
        yield client


@pytest.fixture(scope="session")
def run(client, tmp_path_factory):
    """`grid_dtd.run` on the shared cluster, into a new folder, with any partitioning.

    With `update`, it updates that folder.
    """

    def run(inputs, *, config=None, partitioning=None, connect=None, update=None, **settings):
        request = driver.Request(
            inputs,
            grid_dtd.Settings(**settings),
            load_config(config).sections,
            connect or clusters.given(client),
            Silent(),
            partitioning or Partitioning(),
        )
        if update is not None:
            return driver.update(request, Place.of(update))[0]
        return driver.run(request, Place.of(tmp_path_factory.mktemp("result")), overwrite=False)

    return run


@pytest.fixture(scope="session")
def run_once(run):
    """`run`, for the plain tables that others are compared with. Equal ones share a result."""
    results = {}

    def content(table):
        return repr(table.dtypes.to_dict()), pd.util.hash_pandas_object(table).to_numpy().tobytes()

    def run_once(made, **settings):
        key = (*((name, content(table)) for name, table in made.items()), *settings.items())
        if key not in results:
            results[key] = run(made, **settings)
        return results[key]

    return run_once


@pytest.fixture(scope="module")
def opened():
    """Opens a page of ours. Playwright's event loop must not outlast the module that needs it."""
    from tests.support.browser import headless_chromium, opened_in  # `make lowest` has no browser

    with headless_chromium() as browser:
        yield functools.partial(opened_in, browser)


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    write_simulation(Place.of(folder), firms=200, years=6, seed=7)
    return folder


@pytest.fixture(scope="session")
def simulated_result(run, simulated):
    return run(simulated)


@pytest.fixture(scope="session")
def financials_result(run):
    return run(shared_data("us_financials"))
