"""The manual's commands, examples and notebooks run, and its tables are complete."""

import dataclasses
import os
import re
import shutil
import subprocess
import sys

import nbformat
import pytest
import yaml
from nbclient import NotebookClient

import grid_dtd
from grid_dtd.store.schema import row_schema
from tests.support.processes import ENVIRONMENT
from tests.support.shared import ROOT

WITH_EXAMPLES = ("README.md", "docs/results.md", "docs/prediction.md")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_commands_and_examples_run(tmp_path):
    """`make demo` runs `grid-dtd demo`, once it has installed what is installed here already."""
    text = "".join((ROOT / name).read_text() for name in WITH_EXAMPLES)
    commands, scripts = (
        re.findall(r"^\$ (grid-dtd .*)", text, re.M),
        re.findall(r"```python\n(.*?)```", text, re.S),
    )
    assert (len(commands), len(scripts)) == (14, 3)
    for command in (
        ["bash", "-ec", "\n".join(["grid-dtd demo", *commands])],
        *([sys.executable, "-c", s] for s in scripts),
    ):
        finished = subprocess.run(
            command, cwd=tmp_path, env=os.environ | ENVIRONMENT, capture_output=True, text=True
        )
        assert finished.returncode == 0, finished.stderr
    for name in ("demo/report.html", "result/report.html", "dtd.xlsx", "some.xlsx"):
        assert (tmp_path / name).stat().st_size > 0


@pytest.mark.parametrize("name", sorted(path.name for path in (ROOT / "notebooks").glob("*.ipynb")))
def test_the_notebook_runs(name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "cluster", tmp_path / "cluster")
    (tmp_path / "notebooks").mkdir()
    monkeypatch.setenv("PATH", ENVIRONMENT["PATH"])
    notebook = nbformat.read(ROOT / "notebooks" / name, as_version=4)
    NotebookClient(
        notebook, timeout=300, resources={"metadata": {"path": tmp_path / "notebooks"}}
    ).execute()
    nbformat.write(notebook, tmp_path / name)  # to be looked at
    assert [cell for cell in notebook.cells if cell.cell_type == "code"][-1].outputs


def test_every_setting_is_listed_with_its_default():
    page = (ROOT / "docs" / "settings.md").read_text()
    for field in dataclasses.fields(grid_dtd.Settings):
        default = (
            "none" if field.default is None else f"`{field.default!r}`".replace("'", '"').lower()
        )
        assert f"| `{field.name}` | {default} |" in page


def test_every_column_is_described():
    page = (ROOT / "docs" / "results.md").read_text()
    assert [name for name in row_schema(covariates=True).names if f"`{name}`" not in page] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text()):
        assert (page.parent / target).exists()
        if anchor:
            text = (page.parent / target).read_text().lower().replace("'", "")
            assert f"# {anchor.replace('-', ' ')}\n" in text


def test_the_citation_file_is_valid_and_current():
    check = [
        sys.executable,
        "-m",
        "check_jsonschema",
        "--builtin-schema",
        "vendor.citation-file-format",
    ]
    subprocess.run([*check, ROOT / "CITATION.cff"], check=True)
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == grid_dtd.__version__
