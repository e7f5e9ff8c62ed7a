"""A real S3 server, and the ways in which one fails."""

import itertools
import signal

import pytest

from benchmarks.soak import soak
from grid_dtd import Settings, open_result
from grid_dtd.inputs.formats.files import find_files
from grid_dtd.inputs.planning.plan import make_plan
from tests.support.panels import assert_same_bits, tables, write_csvs

EXPIRED = (400, "ExpiredToken", "The provided token has expired.")
DENIED = (403, "AccessDenied", "Access Denied")


@pytest.fixture
def command(s3, simulated):
    s3.put(f"{simulated}/", "dtd/in/", recursive=True)
    return "s3://dtd/in", "--out", "s3://dtd/out"


def receipts(s3, stage):
    return s3.glob(f"dtd/out/.grid-dtd-work/*/receipts/{stage}-*")


def test_a_killed_run_takes_over_its_own_lease(s3, command, processes, simulated_result):
    driver = processes.run(*command)
    driver.wait_until(lambda: receipts(s3, "clean"))
    driver.signal_all(signal.SIGKILL)
    driver.popen.wait()
    processes.run(*command).finish()
    assert open_result("s3://dtd/out").summary["tasks_reused"]["split"] >= 1
    assert_same_bits(open_result("s3://dtd/out"), simulated_result)


def test_a_fault_of_the_store_is_never_the_files(s3, command, proxy, processes, simulated_result):
    """First the token stays expired for one file, and then it is so for one request."""

    def is_read_by_a_worker(method, target):
        return method == "GET" and "/in/market/" in target and proxy.requests["PUT"] > puts + 1

    puts = proxy.requests["PUT"]
    proxy.refuse = lambda method, target, _: is_read_by_a_worker(method, target) and DENIED
    output = processes.run(*command).finish(status=1)
    assert "Access Denied" in output
    assert "damaged" not in output
    assert s3.glob("dtd/out/.grid-dtd-work/*/marker")

    count = itertools.count()
    proxy.refuse = lambda _, target, head: "Range" in head and next(count) % 40 == 9 and EXPIRED
    processes.run(*command).finish()
    assert next(count) > 50
    proxy.refuse = None
    assert_same_bits(open_result("s3://dtd/out"), simulated_result)


def test_without_permission_to_delete_every_run_ends_and_says_so(s3, proxy, processes, tmp_path):
    command = write_csvs(tmp_path / "in", tables()), "--out", "s3://dtd/out", "--overwrite"
    proxy.refuse = lambda method, target, _: (method == "DELETE" or "?delete" in target) and DENIED
    assert "Work files are left" in processes.run(*command).finish()
    old, before = open_result("s3://dtd/out").dtd(), proxy.requests.total()
    assert "s3:DeleteObject" in processes.run(*command, "--delta", 0.1).finish(status=1)
    assert proxy.requests.total() - before < 50
    assert open_result("s3://dtd/out").dtd().equals(old)


def test_planning_downloads_only_the_top_of_a_file(s3, proxy, tmp_path):
    write_csvs(tmp_path, tables())
    header, rows = (tmp_path / "market.csv").read_bytes().split(b"\n", 1)
    (tmp_path / "market.csv").write_bytes(header + b"\n" + rows * 4000)
    s3.put(f"{tmp_path}/*.csv", "dtd/in/")
    before = proxy.bytes_out
    make_plan(find_files(["s3://dtd/in"]), [], Settings())
    assert proxy.bytes_out - before < 1e6 < (tmp_path / "market.csv").stat().st_size / 20


def test_a_task_makes_a_handful_of_requests(s3, command, proxy, processes):
    before = proxy.requests["GET"] + proxy.requests["HEAD"]
    processes.run(*command).finish()
    reads = proxy.requests["GET"] + proxy.requests["HEAD"] - before
    assert reads < 10 * sum(open_result("s3://dtd/out").summary["tasks_by_stage"].values())


def test_a_short_soak(s3, store, processes, tmp_path):
    assert len(soak(tmp_path, processes, store, kills=3, seed=170)) == 3
