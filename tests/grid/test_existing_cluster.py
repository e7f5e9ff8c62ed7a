"""Separately started schedulers and workers, and S3."""

import shutil

import pytest
from distributed import Security

from grid_dtd import InputError, open_result
from grid_dtd.storage.place import Place
from grid_dtd.storage.secrets import redact
from tests.support.command import assert_refused, grid_dtd
from tests.support.panels import assert_same_bits
from tests.support.shared import ROOT
from tests.support.store import Store


def failed_run(*arguments):
    finished = grid_dtd("run", *arguments)
    assert finished.returncode == 1, finished.stderr
    return finished.stdout + finished.stderr


def test_from_s3_to_s3_with_no_folder_in_common(s3, processes, simulated, simulated_result):
    s3.put(f"{simulated}/", "dtd/in/", recursive=True)
    _, address = processes.scheduler()
    # Each process has a working folder of its own, and nothing but URLs is named.
    workers = [processes.worker(address) for _ in range(2)]
    command = ["s3://dtd/in", "--out", "s3://dtd/out", "--scheduler", address]
    output = processes.run(*command).finish()
    assert_same_bits(open_result("s3://dtd/out"), simulated_result)
    assert len(open_result("s3://dtd/out").to_dask().compute(scheduler="sync")) == len(
        simulated_result.dtd()
    )
    assert Place("s3://dtd/out").names() == [
        "dtd",
        "firms.parquet",
        "run.json",
        "sector_delta.parquet",
        "update-state",
    ]
    for text in (output, s3.cat("dtd/out/run.json").decode(), *(w.output for w in workers)):
        assert "dummy-" not in text

    assert grid_dtd("report", "s3://dtd/out").returncode == 0
    assert grid_dtd("export", "s3://dtd/out", "s3://dtd/all.csv").returncode == 0
    assert s3.cat("dtd/all.csv").count(b"\n") == 1 + simulated_result.summary["rows"]
    assert s3.cat("dtd/out/report.html").rstrip().endswith(b"</html>")

    assert_refused(grid_dtd("run", *command), "--overwrite")
    again = grid_dtd("run", "s3://dtd/in/*", *command[1:], "--overwrite", "--delta", 0.5)
    assert again.returncode == 0, again.stderr
    assert set(open_result("s3://dtd/out").dtd()["delta_source"]) == {"fixed"}


def test_a_worker_on_other_storage_is_named_before_computing(s3, processes, simulated, tmp_path):
    s3.put(f"{simulated}/", "dtd/in/", recursive=True)
    port = Store(processes).port
    _, address = processes.scheduler()
    processes.worker(address, AWS_ENDPOINT_URL=f"http://127.0.0.1:{port}")
    for inputs, out, fault in (
        ("s3://dtd/in", tmp_path / "out", "cannot see the input s3://dtd/in/"),
        (simulated, "s3://dtd/out", "cannot see the output s3://dtd/out"),
    ):
        output = failed_run(inputs, "--out", out, "--scheduler", address)
        assert "Worker tcp://127.0.0.1:" in output
        assert fault in output
        assert "split" not in output


@pytest.mark.parametrize(
    ("name", "addition", "fault"),
    [
        ("settings.py", "# edited", "but the driver has"),
        ("__init__.py", "raise ImportError", "does not have grid_dtd"),
    ],
)
def test_a_worker_with_other_code_is_named_before_computing(
    processes, simulated, tmp_path, name, addition, fault
):
    shutil.copytree(ROOT / "grid_dtd", tmp_path / "other" / "grid_dtd")
    with (tmp_path / "other" / "grid_dtd" / name).open("a") as file:
        file.write(addition)
    _, address = processes.scheduler()
    processes.worker(address, PYTHONPATH=str(tmp_path / "other"))
    output = failed_run(simulated, "--out", tmp_path / "out", "--scheduler", address)
    assert "Worker tcp://127.0.0.1:" in output
    assert fault in output


def test_a_scheduler_file_and_dasks_tls_settings(processes, simulated, simulated_result, tmp_path):
    keys = Security.temporary()
    (tmp_path / "cert").write_text(keys.tls_ca_file)
    (tmp_path / "key").write_text(keys.tls_client_key)
    prefix = "DASK_DISTRIBUTED__COMM__"
    tls = {f"{prefix}REQUIRE_ENCRYPTION": "True", f"{prefix}TLS__CA_FILE": str(tmp_path / "cert")}
    for role in ("CLIENT", "SCHEDULER", "WORKER"):
        tls |= {
            f"{prefix}TLS__{role}__{part}": str(tmp_path / part.lower()) for part in ("CERT", "KEY")
        }
    _, address = processes.scheduler(
        "--scheduler-file", tmp_path / "scheduler.json", protocol="tls", **tls
    )
    processes.worker(address, **tls)
    command = [
        simulated,
        "--out",
        tmp_path / "out",
        "--scheduler-file",
        tmp_path / "scheduler.json",
    ]
    assert_refused(grid_dtd("run", *command), "settings are unset")
    processes.run(*command, **tls).finish()
    assert_same_bits(open_result(tmp_path / "out"), simulated_result)


def test_keys_in_a_url_are_refused_without_being_repeated(tmp_path):
    finished = grid_dtd("run", "s3://name:top/secret@bucket/in", "--out", tmp_path)
    assert_refused(finished, "usual AWS settings")
    assert "secret" not in finished.stderr


def test_secrets_are_redacted(monkeypatch):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "dummy-secret-key")
    text = "dummy-secret-key sftp://me:word@host/a https://host/b?Signature=x tcp://127.0.0.1:8786"
    assert redact(text) == "*** sftp://***@host/a https://host/b?*** tcp://127.0.0.1:8786"
    with pytest.raises(InputError, match="nosuch://.*not known"):
        Place.of("nosuch://x")
