"""While a result is replaced, a reader gets the whole of the old one or the whole of the new."""

import contextlib
import errno
import itertools
import shutil

import pandas as pd
import pyarrow as pa
import pytest

import grid_dtd
from grid_dtd import InputError, RunError, Settings, open_result
from grid_dtd.storage.place import Place
from grid_dtd.store import publication
from grid_dtd.store.folder import WORK, Output
from tests.support.panels import tables, write_csvs
from tests.support.shared import ROOT
from tests.support.vendor_feed import Feed, assert_equals_a_fresh_run


def delta_of(out):
    result = open_result(out)
    [delta] = {*result.dtd()["delta"], *result.sector_delta()["delta"]}
    assert (delta, len(result.dtd())) == (result.summary["settings"]["delta"], 12)
    return delta


@pytest.fixture
def attempt(client, tmp_path, monkeypatch):
    monkeypatch.setattr(publication, "GRACE_SECONDS", 0)
    write_csvs(tmp_path / "in", tables())

    def attempt(delta, overwrite=True):
        arguments = tmp_path / "in", tmp_path / "out", Settings(delta=delta), client
        return grid_dtd.run(*arguments, overwrite=overwrite)

    return attempt


@contextlib.contextmanager
def copied_at_every_step(out, monkeypatch):
    """The folder is copied as a kill would leave it, before each change that the driver makes."""
    states = (out.with_name(f"state{i}") for i in itertools.count())
    copies, publish = [], Output.publish

    def copying(change):
        def copy_and_change(*arguments):
            ignored = shutil.ignore_patterns("lease.json", "receipts", ".*.json")
            copies.append(shutil.copytree(out, next(states), ignore=ignored))
            return change(*arguments)

        return copy_and_change

    def watched_publish(*arguments):
        for name in ("write_json", "copy_to", "remove_file"):
            patch.setattr(Place, name, copying(getattr(Place, name)))
        publish(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(Output, "publish", watched_publish)
        yield copies


def test_an_update_opens_whole_and_resumes_after_every_step(run, tmp_path, monkeypatch):
    monkeypatch.setattr(publication, "GRACE_SECONDS", 0)
    feed, out = Feed(tmp_path, "2022-10-31", firms=5), tmp_path / "out"
    old = run(feed.deliver(), update=out).dtd()
    feed.today += pd.Timedelta(days=1)
    with copied_at_every_step(out, monkeypatch) as copies:
        new = run(feed.deliver(), update=out).dtd()
    assert open_result(copies[0]).dtd().equals(old)
    for copy in copies[1:]:
        assert open_result(copy).dtd().equals(new)
        with contextlib.suppress(pa.ArrowInvalid):
            assert len(pd.read_parquet(copy / "dtd")) in (len(old), len(new))
    feed.today += pd.Timedelta(days=1)
    fresh = run(feed.deliver())
    for copy in copies[::3]:
        assert_equals_a_fresh_run(result := run(feed.folder, update=copy), fresh)
        assert result.summary["update"]["all_prices_read_as"] is None
        assert {f.name for f in (copy / "update-state").iterdir()} == {
            *result.summary["update_state"]
        }
        assert not (copy / WORK).exists()


def test_the_folder_opens_whole_and_resumes_after_every_step(attempt, tmp_path, monkeypatch):
    out = tmp_path / "out"
    attempt(0.1)
    with copied_at_every_step(out, monkeypatch) as copies:
        attempt(0.2)

    deltas = list(map(delta_of, copies))
    assert deltas == sorted(deltas)
    assert (deltas[0], deltas[1], len(deltas) > 8) == (0.1, 0.2, True)
    for copy in copies:
        try:
            rows = pd.read_parquet(copy / "dtd")
        except pa.ArrowInvalid:
            continue
        assert (rows["delta"].nunique(), len(rows)) == (1, 12)
    for copy in copies[1::3]:
        shutil.rmtree(out)
        copy.rename(out)
        attempt(0.2)
        assert (delta_of(out), len(pd.read_parquet(out / "dtd"))) == (0.2, 12)
        assert not (out / WORK).exists()


def test_a_result_that_was_opened_earlier_never_reads_the_next_ones_files(attempt, tmp_path):
    shutil.copytree(ROOT / "tests/formats/1", tmp_path / "out")
    for delta in (0.1, 0.2):
        held = open_result(tmp_path / "out")
        attempt(delta)
        for read in (held.dtd, held.sector_delta):
            with pytest.raises(InputError, match="replaced.*Open it again"):
                read()


def test_a_first_run_that_stops_as_it_tidies_up_ends_when_repeated(attempt, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Output, "tidy", lambda _: None)
        attempt(0.1, overwrite=False)
    with pytest.raises(InputError, match="--overwrite"):
        attempt(0.2, overwrite=False)
    attempt(0.1, overwrite=False)
    assert not (tmp_path / "out" / WORK).exists()


def test_a_file_that_nfs_briefly_denies_is_waited_for(tmp_path, monkeypatch):
    place, read, denials = Place.of(tmp_path / "work"), Place.read, iter([True, True])
    place.write(b"here")

    def slow_to_show(*arguments):
        if next(denials, False):
            raise FileNotFoundError(errno.ENOENT, "No such file or directory")
        return read(*arguments)

    monkeypatch.setattr(Place, "read", slow_to_show)
    assert place.read_written() == b"here"


@pytest.mark.parametrize("name", ["market.parquet", "market.zip", "market.xlsx"])
def test_a_fault_of_the_disk_is_not_called_a_damaged_file(run, tmp_path, monkeypatch, name):
    made, path = tables(), tmp_path / name
    market = made.pop("market")
    write_csvs(tmp_path, made)
    {".parquet": market.to_parquet, ".xlsx": market.to_excel}.get(path.suffix, market.to_csv)(path)
    opened = Place.open

    def failing(place, size=None):
        if place.name != name:
            return opened(place, size)
        return opened(Place(f"memory://{name}"), size)

    def read(place, *span):
        raise PermissionError("Access Denied")

    monkeypatch.setattr(Place, "open", failing)
    monkeypatch.setattr(
        Place, "read", lambda p, *s, old=Place.read: (old if p.is_local else read)(p, *s)
    )
    with pytest.raises(RunError, match="Access Denied"):
        run(tmp_path)
