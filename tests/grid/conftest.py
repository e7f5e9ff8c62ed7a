import fsspec
import pytest
import s3fs

from grid_dtd.simulation.writer import write_simulation
from grid_dtd.storage.place import Place
from tests.support.processes import Processes
from tests.support.proxy import Proxy
from tests.support.store import BUCKET, Store, aws_settings


@pytest.fixture
def processes(tmp_path):
    started = Processes(tmp_path / "processes")
    yield started
    started.close()


@pytest.fixture(scope="session")
def history(tmp_path_factory):
    """Sixteen buckets, so that a run can be caught in the middle of a stage."""
    folder = tmp_path_factory.mktemp("history")
    write_simulation(Place.of(folder), firms=800, years=8, seed=3)
    return folder


@pytest.fixture(scope="session")
def history_result(run, history):
    return run(history)


@pytest.fixture(scope="session")
def store(tmp_path_factory):
    started = Processes(tmp_path_factory.mktemp("store"))
    yield Store(started)
    started.close()


@pytest.fixture
def proxy(store):
    """In front of the store: it counts the requests, and can delay or refuse them."""
    with Proxy(store.port) as proxy:
        yield proxy


@pytest.fixture
def s3(proxy, monkeypatch):
    """A real S3 server, with the AWS settings of this process and its children pointing at it."""
    for name in ("AWS_PROFILE", "AWS_SESSION_TOKEN", "AWS_ENDPOINT_URL_S3"):
        monkeypatch.delenv(name, raising=False)
    for name, value in aws_settings(proxy.port).items():
        monkeypatch.setenv(name, value)
    s3fs.S3FileSystem.clear_instance_cache()
    files = fsspec.filesystem("s3", use_listings_cache=False)
    files.makedirs(BUCKET, exist_ok=True)
    yield files
    proxy.refuse = None
    Place(f"s3://{BUCKET}").remove()
    s3fs.S3FileSystem.clear_instance_cache()
