"""The hot loops are vectorized, another CPU is as accurate, and the cache is safe."""

import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

from grid_dtd.kernels import by_call, by_put, inversion, likelihood, window
from grid_dtd.kernels.days import pack_days
from tests.support.shared import ROOT

USE_A_KERNEL = """
import grid_dtd
from grid_dtd.estimators.pricing import _call_shares as kernel
print(round(grid_dtd.equity_value(100, 100, 0, 0.2), 4), sum(kernel.stats.cache_hits.values()))
"""
FIT_MANY = """
import grid_dtd, numpy as np
for seed in range(50):
    equity = np.exp(np.random.default_rng(seed).normal(0, 0.04, 250).cumsum())
    print(float(grid_dtd.fit(equity, 3.0, 0.02).sigma).hex())
"""
# The kernels that the tests call are then those that were compiled for the workers.
COMPILE_AND_TEST = """
import sys, pytest
from tests.support.compiling import compile_methods
compile_methods("cri")
sys.exit(pytest.main())
"""


@pytest.mark.parametrize(
    ("kernel", "divisions"),
    [
        (by_call.sweep, 5),  # two Mills ratios, a logarithm, and two in Halley's step
        (by_put.sweep, 4),
        (inversion._nudge, 0),
        (window.set_block_delta, 4),
        (likelihood.jacobian_in_sigma, 0),
        (likelihood.jacobian_in_delta, 0),
        (likelihood.squares_in_sigma, 0),
        (likelihood.squares_in_delta, 0),
    ],
)
def test_the_hot_loops_are_vectorized_and_call_no_libm(kernel, divisions):
    loaded = window.new_window(10)
    window.load(loaded, pack_days(np.arange(1.0, 11), 1.0, 1.0, 0.0, 0.004), 0, 10)
    likelihood.evaluate(loaded, 0.2, 0.5)
    code = kernel.inspect_llvm(kernel.signatures[0])
    assert re.search(r"fmul [a-z ]*<\d+ x double>", code)
    assert len(re.findall(r"fdiv [a-z ]*<\d+ x double>", code)) >= divisions
    assert not re.search(r"@(llvm\.)?(exp|log|erfc?)\b|masked\.gather", code)


def test_the_accuracy_tests_pass_on_a_generic_cpu():
    kernels = [
        f"tests/kernels/test_{name}.py"
        for name in ("normal", "inversion", "likelihood", "optimizer")
    ]
    fits = "tests/firm/test_fit.py::test_all_56_expected_fits_in_any_money_unit"
    command = [
        sys.executable,
        "-c",
        COMPILE_AND_TEST,
        "-q",
        "-p",
        "no:cacheprovider",
        *kernels,
        fits,
        "tests/method/test_real_panels.py",
    ]
    generic = os.environ | {"NUMBA_CPU_NAME": "generic"}
    finished = subprocess.run(command, cwd=ROOT, env=generic, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stdout


def test_a_process_that_compiles_gets_the_bits_of_one_that_uses_the_cache(tmp_path):
    environment = os.environ | {"GRID_DTD_CACHE": str(tmp_path)}
    fresh, cached = (
        subprocess.check_output([sys.executable, "-c", FIT_MANY], cwd=ROOT, env=environment)
        for _ in range(2)
    )
    assert len(set(fresh.split())) == 50
    assert fresh == cached


@pytest.fixture
def use(tmp_path):
    """Runs a kernel from a copy of the package. Returns its value, and whether the cache served."""
    shutil.copytree(
        ROOT / "grid_dtd", tmp_path / "grid_dtd", ignore=shutil.ignore_patterns("__pycache__")
    )

    def use(**environment):
        environment = os.environ | {"GRID_DTD_CACHE": str(tmp_path / "cache")} | environment
        value, hits = subprocess.check_output(
            [sys.executable, "-c", USE_A_KERNEL], cwd=tmp_path, env=environment
        ).split()
        assert not list((tmp_path / "grid_dtd").rglob("*.nb[ic]"))
        return float(value), hits == b"1"

    return use


def test_the_cache_is_keyed_on_the_cpu_and_on_every_source_file(use, tmp_path):
    assert [use(), use(), use(NUMBA_CPU_NAME="generic")] == [
        (7.9656, False),
        (7.9656, True),
        (7.9656, False),
    ]
    callee = tmp_path / "grid_dtd" / "kernels" / "normal.py"
    callee.write_text(callee.read_text().replace("_PEAK = 1 /", "_PEAK = 0.5 /"))
    assert use() == (53.9828, False)


def test_the_cache_outlives_the_temporary_folder(use, tmp_path):
    def use_with_home(home, temporary):
        (tmp_path / temporary).mkdir(exist_ok=True)
        unset = dict.fromkeys(["GRID_DTD_CACHE", "XDG_CACHE_HOME", "LOCALAPPDATA"], "")
        return use(**unset, HOME=str(tmp_path / home), TMPDIR=str(tmp_path / temporary))[1]

    assert [use_with_home("home", job) for job in ("job-1", "job-2")] == [False, True]
    (tmp_path / "file").touch()  # no home to write in
    assert [use_with_home("file", "job-3") for _ in range(2)] == [False, True]


def test_a_damaged_entry_is_compiled_again(use, tmp_path):
    use()
    for entry in (tmp_path / "cache").rglob("*.nb[ic]"):
        entry.write_bytes(entry.read_bytes()[:40])
    assert [use(), use()] == [(7.9656, False), (7.9656, True)]


def test_the_cache_is_skipped_where_it_is_unwritable_or_open_to_others(use, tmp_path):
    (tmp_path / "file").touch()
    assert use(GRID_DTD_CACHE=str(tmp_path / "file" / "below")) == (7.9656, False)
    use()
    next((tmp_path / "cache").iterdir()).chmod(0o777)
    assert use() == (7.9656, False)
