import fsspec
import pytest
import s3fs

from grid_dtd.simulation.writer import write_simulation
from grid_dtd.store.place import Place
from tests.support.processes import Processes, free_port, is_listening


@pytest.fixture
def processes(tmp_path):
    started = Processes(tmp_path / "processes")
    yield started
    started.close()


@pytest.fixture(scope="session")
def history(tmp_path_factory):
    """Large enough for a run to be caught in the middle of each stage."""
    folder = tmp_path_factory.mktemp("history")
    write_simulation(Place.of(folder), firms=1500, years=8, seed=3)
    return folder


@pytest.fixture(scope="session")
def history_result(run, history):
    return run(history)


@pytest.fixture
def s3(processes, monkeypatch, tmp_path):
    """moto's server, with the AWS settings of this process and its children pointing at it."""
    port = free_port()
    server = processes.start("moto_server", "-H", "127.0.0.1", "-p", port)
    server.wait_until(lambda: is_listening(port))
    for name in ("AWS_PROFILE", "AWS_SESSION_TOKEN", "AWS_ENDPOINT_URL_S3"):
        monkeypatch.delenv(name, raising=False)
    for name, value in {
        "AWS_ACCESS_KEY_ID": "dummy-access-key",
        "AWS_SECRET_ACCESS_KEY": "dummy-secret-key",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_CONFIG_FILE": str(tmp_path / "absent"),
        "AWS_SHARED_CREDENTIALS_FILE": str(tmp_path / "absent"),
    }.items():
        monkeypatch.setenv(name, value)
    s3fs.S3FileSystem.clear_instance_cache()
    yield fsspec.filesystem("s3", use_listings_cache=False)
    s3fs.S3FileSystem.clear_instance_cache()
