"""The package as users get it, each way in a new environment outside the checkout."""

import shutil
import subprocess
import sys

import pytest

from grid_dtd import open_result
from tests.support.panels import assert_same_dtd
from tests.support.shared import ROOT, require_program, shared_data


def succeed(*command, cwd):
    finished = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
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


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_the_demo_and_a_real_panel(source, tmp_path, request):
    repository, scripts = snapshot(tmp_path / "repository"), tmp_path / "venv" / "bin"
    succeed(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    target = f"git+{repository.as_uri()}"
    if source == "wheel":
        succeed(scripts / "pip", "wheel", "--no-deps", repository, cwd=tmp_path)
        [target] = tmp_path.glob("*.whl")
    succeed(scripts / "pip", "install", "--no-compile", target, cwd=tmp_path)
    shutil.rmtree(repository)

    assert "Nearest to default" in succeed(scripts / "grid-dtd", "demo", cwd=tmp_path)
    succeed(
        scripts / "grid-dtd", "run", shared_data("us_financials"), "--out", "real", cwd=tmp_path
    )
    assert_same_dtd(open_result(tmp_path / "real"), request.getfixturevalue("financials_result"))
    shutil.rmtree(tmp_path / "venv")
