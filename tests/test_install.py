"""The package as users get it, each way, in an environment outside the checkout."""

import os
import shutil
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from grid_dtd import open_result
from tests.support.panels import assert_same_dtd
from tests.support.shared import ROOT, require_program, shared_data

REQUIRES = "from importlib.metadata import requires; print(*requires('grid-dtd'), sep='\\n')"


def succeed(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    finished = subprocess.run(
        list(map(str, command)), cwd=cwd, env=environment, capture_output=True, text=True
    )
    assert finished.returncode == 0, finished.stderr
    return finished.stdout


def snapshot(folder):
    """A repository of the files that git would commit now."""
    git = require_program("git")
    for name in succeed(
        git, "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT
    ).splitlines():
        if (ROOT / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (
        ["init"],
        ["add", "."],
        [*identity, "commit", "--no-gpg-sign", "-m", "Snapshot"],
    ):
        succeed(git, *arguments, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """It begins empty, so it holds only what the package asks for."""
    folder = tmp_path_factory.mktemp("venv")
    succeed(sys.executable, "-m", "venv", folder, cwd=folder)
    yield folder
    shutil.rmtree(folder)


@pytest.fixture
def scripts(environment):
    yield environment / "bin"
    succeed(environment / "bin" / "pip", "uninstall", "--yes", "grid-dtd", cwd=environment)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_the_demo_and_a_real_panel(source, scripts, tmp_path, request):
    assert not (scripts / "grid-dtd").exists()
    repository = snapshot(tmp_path / "repository")
    target = f"git+{repository.as_uri()}"
    if source == "wheel":
        succeed(scripts / "pip", "wheel", "--no-deps", repository, cwd=tmp_path)
        [target] = tmp_path.glob("*.whl")
    succeed(scripts / "pip", "install", "--no-compile", target, cwd=tmp_path)
    shutil.rmtree(repository)
    asked = succeed(scripts / "python", "-c", REQUIRES, cwd=tmp_path).splitlines()
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert set(map(Requirement, needed)) <= set(map(Requirement, asked))

    assert "Nearest to default" in succeed(scripts / "grid-dtd", "demo", cwd=tmp_path)
    succeed(
        scripts / "grid-dtd", "run", shared_data("us_financials"), "--out", "real", cwd=tmp_path
    )
    assert_same_dtd(open_result(tmp_path / "real"), request.getfixturevalue("financials_result"))
