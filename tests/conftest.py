import logging
import os

import dask
import pytest
from distributed import Client, LocalCluster
from hypothesis import HealthCheck, settings

import grid_dtd
from grid_dtd.grid import driver
from grid_dtd.grid.cluster import clusters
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
}


class Silent:
    def note(self, message):
        pass

    def update(self, progress):
        pass


@pytest.fixture(scope="session")
def client():
    with (
        dask.config.set(_UNWATCHED),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            silence_logs=logging.ERROR,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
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
