"""A run leaves the caller's process as it found it, and ends in one line whatever it meets."""

import contextlib
import functools
import http.server
import ntpath
import signal
import socket
import sys
import threading
import zipfile

import fsspec
import pandas as pd
import pytest

from grid_dtd import InputError, RunError, open_result
from grid_dtd.storage import local_paths
from grid_dtd.storage.place import Place
from tests.support.panels import assert_same_bits, tables, write_csvs
from tests.support.processes import wait_for

# As if Numba had lost its cache's class, and Dask's scheduler the names that our page uses.
WITHOUT_PRIVATE_NAMES = """
import os, sys, numba.core.caching, numba.core.ccallback, grid_dtd.grid.dashboard as page
del numba.core.caching.FunctionCache
page._serve = lambda token, snapshot, dask_scheduler: dask_scheduler.no_such_name
before = dict(os.environ)
import grid_dtd
print(grid_dtd.run(sys.argv[1], "out", grid_dtd.Settings(method="naive")).summary["rows"], "rows")
from grid_dtd.cli.main import main
assert main(["check", sys.argv[1], "--workers", "1"]) == 0
print("changed:", sorted(set(os.environ.items()) ^ set(before.items())))
"""


@pytest.fixture
def inputs(tmp_path):
    return write_csvs(tmp_path / "in", tables())


def test_private_names_cost_only_features_and_the_environment_is_kept(processes, inputs):
    output = processes.start(sys.executable, "-c", WITHOUT_PRIVATE_NAMES, inputs).finish()
    assert "12 rows\n" in output
    assert "changed: []" in output
    assert "Traceback" not in output


@pytest.mark.parametrize("when", ["importing", "workers start"])
def test_ctrl_c_during_start_up(processes, inputs, tmp_path, when):
    driver = processes.run(inputs, "--out", tmp_path / "out", "--workers", 1)
    if when == "importing":
        driver.wait_until(lambda: any("numpy" in m.path for m in driver.group()[0].memory_maps()))
    else:
        driver.wait_until(lambda: len(driver.group()) > 2)
    driver.signal_all(signal.SIGINT)
    assert driver.finish(status=1).startswith("Interrupted.")
    assert "Traceback" not in driver.output
    wait_for(lambda: not driver.group())


def test_threads_for_workers_and_a_dashboard_port_that_is_taken(processes, inputs, tmp_path):
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # or it is taken already
            stack.enter_context(socket.create_server(("127.0.0.1", 8787)))
        options = "{processes: false, dashboard_address: '127.0.0.1:8787'}"
        (tmp_path / "site.yaml").write_text(f"kind: local\noptions: {options}")
        command = inputs, "--out", tmp_path / "out", "--cluster", tmp_path / "site.yaml"
        output = processes.run(*command).finish()
    assert "already in use" not in output
    assert "Traceback" not in output
    assert open_result(tmp_path / "out").summary["rows"] == 12


def test_a_remote_filesystem_that_fails_in_its_own_way(run, monkeypatch):
    """As sftp's does, with paramiko's classes."""

    class Unreachable(fsspec.AbstractFileSystem):
        def __init__(self, **_):
            raise LookupError("No authentication methods available")

    fsspec.register_implementation("unreachable", Unreachable, clobber=True)
    monkeypatch.setattr("grid_dtd.storage.faults.PAUSES", ())
    with pytest.raises(RunError, match="unreachable://host/in.*No authentication"):
        run("unreachable://host/in")


class NoLengthOrRanges(http.server.SimpleHTTPRequestHandler):
    def send_header(self, keyword, value):
        if keyword != "Content-Length":
            super().send_header(keyword, value)

    def log_message(self, *_):
        pass


def test_a_web_server_that_gives_no_length(run, inputs):
    pd.read_csv(inputs / "market.csv").to_parquet(inputs / "market.parquet")
    handler = functools.partial(NoLengthOrRanges, directory=inputs)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        names = ["market.parquet", "statements.csv", "rates.csv", "firms.csv"]
        try:
            result = run([f"http://127.0.0.1:{server.server_port}/{name}" for name in names])
        finally:
            server.shutdown()
    assert_same_bits(result, run(tables()))


def test_a_huge_sheet_that_declares_no_size_is_refused(run, inputs):
    cells = '<row r="1"><c r="A1"/></row><row r="20000"><c r="XFD20000"><v>1</v></c></row>'
    with zipfile.ZipFile(inputs / "book.xlsx", "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", f"<worksheet><sheetData>{cells}</sheetData>")
    with pytest.raises(InputError, match="book.xlsx: a sheet's cell count is 327,680,000"):
        run(inputs)


def test_paths_as_windows_writes_them(monkeypatch):
    monkeypatch.setattr(local_paths, "path", ntpath)
    rows = Place.of(r"C:\Data\Result") / "dtd"
    assert Place.of("file:///C:/Data/Result/dtd") == rows == Place("C:/Data/Result/dtd")
    assert Place.of(r"c:\data\result\DTD\x.parquet").is_within(rows)
    assert not Place.of(r"C:\Data\Result\dtd.csv").is_within(rows)
