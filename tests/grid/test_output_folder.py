"""What is kept, reused and replaced in an output folder."""

import errno
import json

import pytest

import grid_dtd
from grid_dtd import InputError, RunError, Settings, open_result
from grid_dtd.grid import driver
from grid_dtd.storage.place import Place
from grid_dtd.store import lease
from grid_dtd.store.folder import WORK, Output, claim
from tests.support import command
from tests.support.panels import tables, write_csvs


@pytest.fixture
def attempt(client, tmp_path):
    write_csvs(tmp_path / "in", tables())

    def attempt(fail_in=None, overwrite=False, **settings):
        def full_disk(*_):
            raise OSError(errno.ENOSPC, "No space left on device")

        arguments = tmp_path / "in", tmp_path / "out", Settings(**settings), client
        if fail_in is None:
            return grid_dtd.run(*arguments, overwrite=overwrite)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(*fail_in, full_disk)
            with pytest.raises(RunError, match="No space"):
                grid_dtd.run(*arguments, overwrite=overwrite)
        return None

    return attempt


@pytest.mark.parametrize("change", ["nothing", "input", "setting", "version"])
def test_only_work_from_the_same_inputs_settings_and_code_is_reused(
    attempt, tmp_path, monkeypatch, change
):
    attempt(fail_in=(Output, "publish"))
    if change == "input":
        rates = tmp_path / "in" / "rates.csv"
        rates.write_text(rates.read_text().replace("0.0215", "0.0216"))
    elif change == "version":
        monkeypatch.setattr(driver, "code_id", lambda: "another")
    result = attempt(min_obs=51 if change == "setting" else 50)
    assert len(result.summary["tasks_reused"]) == (6 if change == "nothing" else 0)
    assert not (tmp_path / "out" / WORK).exists()


def test_a_result_is_replaced_only_on_request_and_only_by_a_complete_one(attempt, tmp_path):
    old = attempt(delta=0.1).dtd()
    (tmp_path / "out" / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        attempt(delta=0.2)
    attempt(fail_in=(Output, "publish"), overwrite=True, delta=0.2)
    with pytest.raises(InputError, match="No row could be estimated"):
        attempt(overwrite=True, statement_life_days=1)
    assert open_result(tmp_path / "out").dtd().equals(old)
    assert set(attempt(overwrite=True, delta=0.2).dtd()["delta"]) == {0.2}
    assert (tmp_path / "out" / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("name", ["thesis.tex", "run.json", "dtd"])
def test_a_folder_that_is_not_ours_is_never_touched(attempt, tmp_path, name):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / name).write_text("{}")
    with pytest.raises(InputError, match=f"such as '{name}'"):
        attempt(overwrite=True)
    assert [path.name for path in (tmp_path / "out").iterdir()] == [name]


def test_a_silent_holder_on_another_machine_loses_the_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(lease, "BEAT_SECONDS", 0.02)
    file = tmp_path / WORK / "lease.json"
    elsewhere = json.dumps({"token": "theirs", "host": "node7", "space": "node7", "pid": 1})
    file.parent.mkdir()
    file.write_text(elsewhere)
    with claim(Place.of(tmp_path), False, print) as output:
        assert json.loads(file.read_text())["token"] != "theirs"
        output._lease.release()  # now we fall silent, and they come back
        file.write_text(elsewhere)
        with pytest.raises(RunError, match="taken over"):
            output.publish(output.root / "work", dict)
    assert not (tmp_path / "run.json").exists()


def test_a_mistake_on_resuming_costs_no_finished_work(attempt, tmp_path):
    attempt(fail_in=(Output, "publish"))
    mistyped = command.grid_dtd_process(
        "run", tmp_path / "in", "--out", tmp_path / "out", "--scheduler", "127.0.0.1:87x6"
    )
    command.assert_refused(mistyped, "87x6")
    assert attempt().summary["tasks_reused"]["stage_two"] == 1


def test_files_put_beside_an_unfinished_run_are_not_replaced(attempt, tmp_path):
    attempt(fail_in=(Output, "publish"))
    (tmp_path / "out" / "firms.parquet").write_text("mine")
    with pytest.raises(InputError, match="such as 'firms.parquet'"):
        attempt(overwrite=True)
