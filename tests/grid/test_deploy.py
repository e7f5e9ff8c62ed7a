"""No container engine is needed: the files are validated, and their commands run as processes."""

import functools
import os
import re
import shlex
import subprocess
import sys
import time
import tomllib
from importlib import metadata

import jsonschema
import pandas as pd
import pytest
import s3fs
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from grid_dtd import __version__, open_result
from tests.support.panels import assert_same_bits, tables, write_csvs
from tests.support.processes import free_port
from tests.support.shared import ROOT
from tests.support.store import Store
from tests.support.vendor_feed import Feed

DEPLOY = ROOT / "deploy"
COMPOSE, JOB = (
    yaml.safe_load((DEPLOY / name).read_text()) for name in ("compose.yaml", "daskjob.yaml")
)


def closed(schema):
    """Kubernetes drops a misspelt field in silence, unless its schema is made to forbid it."""
    if not isinstance(schema, dict):
        return schema
    strict = (
        {"additionalProperties": False}
        if schema.get("type") == "object" and "properties" in schema
        else {}
    )
    return strict | {key: closed(value) for key, value in schema.items()}


def on_loopback():
    """Rewrites a container's command for this machine: only addresses and ports change."""
    port, dashboard = free_port(), free_port()
    changes = {
        "$(DASK_SCHEDULER_ADDRESS)": "tcp://scheduler:8786",
        "$(DASK_WORKER_NAME)": "worker-0",
        "//scheduler:": "//127.0.0.1:",
        "0.0.0.0": "127.0.0.1",
        "8786": str(port),
        ":8787": f":{dashboard}",
    }

    def rewrite(command):
        for old, new in changes.items():
            command = [word.replace(old, new) for word in command]
        return command

    return rewrite


def test_the_compose_file_fits_its_schema_and_publishes_only_to_loopback():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    subprocess.run([*check, DEPLOY / "compose.yaml"], check=True)
    ports = [port for service in COMPOSE["services"].values() for port in service.get("ports", [])]
    assert [port.split(":")[0] for port in ports] == ["127.0.0.1"] * 2


@functools.cache
def operators_schema():
    [file] = (f for f in metadata.files("dask-kubernetes") if f.match("crds/daskjob.yaml"))
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)  # Python's own takes seconds
    definition = yaml.load(file.read_text(), loader)
    return closed(definition["spec"]["versions"][0]["schema"]["openAPIV3Schema"])


def test_the_daskjob_fits_the_operators_schema():
    schema = operators_schema()
    jsonschema.validate({"spec": JOB["spec"]}, schema)
    assert JOB["spec"]["job"]["spec"]["restartPolicy"] == "Never"
    misspelt = yaml.safe_load((DEPLOY / "daskjob.yaml").read_text().replace("envFrom", "envForm"))
    with pytest.raises(jsonschema.ValidationError, match="envForm"):
        jsonschema.validate({"spec": misspelt["spec"]}, schema)


def test_the_compose_commands_run(s3, processes, monkeypatch):
    store = COMPOSE["services"]["store"]
    assert f"seaweedfs={store['image'].partition(':')[2]}\n" in (ROOT / ".ci/run").read_text()
    port = Store(processes, store["command"]).port
    shared = os.environ["AWS_ENDPOINT_URL"]
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{port}")
    s3fs.S3FileSystem.clear_instance_cache()
    local = on_loopback()
    commands = {name: local(service["command"]) for name, service in COMPOSE["services"].items()}
    for name in ("scheduler", "worker", "worker"):
        processes.start(*commands[name])
    for name in ("inputs", "driver"):
        processes.start(*commands[name]).finish()
    assert open_result("s3://dtd/result").summary["firms"] == 300
    monkeypatch.setenv("AWS_ENDPOINT_URL", shared)  # whose bucket is emptied next
    s3fs.S3FileSystem.clear_instance_cache()


def test_the_daskjob_commands_run(s3, processes, simulated, simulated_result):
    s3.put(f"{simulated}/", "dtd/inputs/", recursive=True)
    local, cluster = on_loopback(), JOB["spec"]["cluster"]["spec"]
    started = []
    # The driver comes first, and is told to give up at once unless the job says otherwise.
    for pod in (JOB["spec"]["job"], cluster["scheduler"], cluster["worker"]):
        [container] = pod["spec"]["containers"]
        assert (
            container["image"]
            == COMPOSE["services"]["driver"]["image"]
            == f"grid-dtd:{__version__}"
        )
        variables = {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "1s"} if not started else {}
        variables |= {entry["name"]: entry["value"] for entry in container.get("env", [])}
        started.append(processes.start(*local(container["args"]), **variables))
        if len(started) == 1:
            started[0].wait_until(lambda: s3.glob("dtd/result/*/*/marker"))
            time.sleep(2)
    started[0].finish()
    assert_same_bits(open_result("s3://dtd/result"), simulated_result)


def test_the_nightly_cronjob_updates_a_result_in_s3(s3, processes, run, tmp_path):
    job = yaml.safe_load((DEPLOY / "nightly.yaml").read_text())["spec"]["jobTemplate"]["spec"]
    pod = job["template"]["spec"]
    jsonschema.validate({"spec": JOB["spec"] | {"job": {"spec": pod}}}, operators_schema())
    [container], feed = pod["containers"], Feed(tmp_path, "2022-03-30", firms=8)
    assert container["image"] == f"grid-dtd:{__version__}"
    for _ in range(2):
        feed.today += pd.Timedelta(days=1)
        s3.put(f"{feed.deliver()}/", "dtd/inputs/", recursive=True)
        said = processes.start(*container["args"]).finish()
    assert "1  new file" in said
    assert "read again" not in said
    assert s3.exists("dtd/result/report.html")
    assert_same_bits(open_result("s3://dtd/result"), run(feed.folder, frequency="daily"))


def test_the_nightly_line_for_slurm_or_cron_runs(processes, tmp_path):
    line = (ROOT / "cluster/nightly.scrontab").read_text().splitlines()[-1]
    write_csvs(tmp_path / "dtd/data", tables())
    (tmp_path / "dtd/.venv").symlink_to(sys.prefix)
    command = line.split(maxsplit=5)[5].replace("$HOME", str(tmp_path)).replace("ers 4", "ers 1")
    assert "Wrote result/report.html" in processes.start("sh", "-c", command).finish()


def test_every_dependency_of_the_image_is_pinned():
    lines = [
        line for line in (DEPLOY / "requirements.txt").read_text().splitlines() if line[0] != "#"
    ]
    pins = {
        canonicalize_name(name): version for name, version in (line.split("==") for line in lines)
    }
    for text in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]:
        needed = Requirement(text)
        assert pins[canonicalize_name(needed.name)] in needed.specifier


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the pins are for the image's Python")
def test_the_dockerfiles_steps_install_a_working_command(tmp_path):
    steps = re.findall(r"^([A-Z]+) (.*)$", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE)
    assert [int(value) for step, value in steps if step == "USER"] == [10001]
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    script = [f"source {tmp_path}/venv/bin/activate", "mkdir src", "cd src"]
    script += ["unset PYTHONPATH", "export PIP_COMPILE=false"]  # few modules will be imported
    for step, value in steps:
        if step == "COPY":
            *sources, target = value.split()
            script += [f"mkdir -p {target}"] * target.endswith("/")
            script.append(shlex.join(["cp", "-r", *(str(ROOT / name) for name in sources), target]))
        elif step == "RUN" and not value.startswith("useradd"):
            script.append(f"({value}) || exit")
        elif step == "CMD":
            script.append(shlex.join(yaml.safe_load(value)))
    output = subprocess.check_output(
        ["bash", "-ec", "\n".join([*script, "rm -r ../venv"])], cwd=tmp_path, text=True
    )
    assert "usage: grid-dtd" in output
