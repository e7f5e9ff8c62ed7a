"""What an update reads, rewrites, refuses and says."""

import shutil

import numpy as np
import pandas as pd
import pytest

import grid_dtd
from grid_dtd import InputError, Settings, open_result
from grid_dtd.grid import update
from grid_dtd.ledger import changes
from grid_dtd.stages.partitioning import Partitioning
from tests.support import command
from tests.support.panels import tables, write_csvs
from tests.support.shared import ROOT
from tests.support.vendor_feed import Feed, assert_equals_a_fresh_run
from tests.support.vendors import GVKEYS, wrds


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def why_all(result):
    return result.summary["update"]["all_prices_read_as"]


@pytest.mark.parametrize("frequency", ["monthly", "daily"])
def test_a_new_day_reads_no_old_prices_and_rewrites_no_settled_rows(
    run, tmp_path, out, frequency, monkeypatch
):
    def refusing_the_history(partitioning, readings, pieces=Partitioning.pieces):
        assert "market-0.parquet" not in [reading.source.label for reading in readings]
        return pieces(partitioning, readings)

    feed, cut_up = Feed(tmp_path, "2024-10-30", 10, years=9), Partitioning(bucket_rows=500)
    first = run(feed.deliver(), update=out, frequency=frequency, partitioning=cut_up)
    settled = [part for part in first.summary["parts"] if "-202407-" not in part]
    for feed.today in pd.to_datetime(["2024-10-31", "2024-11-01"]):
        fresh = run(feed.deliver(), frequency=frequency)
        with monkeypatch.context() as patch:
            patch.setattr(Partitioning, "pieces", refusing_the_history)
            result = run(feed.folder, update=out, frequency=frequency, partitioning=cut_up)
        assert_equals_a_fresh_run(result, fresh)
        assert set(settled) < set(result.summary["parts"])
        assert result.summary["tasks_by_stage"]["clean"] < result.summary["buckets"]
        assert why_all(result) is None
    for partition in result.to_dask().partitions:
        rows = partition.compute(scheduler="sync")
        pd.testing.assert_frame_equal(rows, fresh.dtd(rows["firm_id"].unique()), check_dtype=False)
    assert result.dtd(start="2024-08").equals(fresh.dtd(start="2024-08"))
    feed.tables["statements"].loc[100, "total_assets"] *= 1.1
    result = run(feed.deliver(), update=out, frequency=frequency, partitioning=cut_up)
    assert_equals_a_fresh_run(result, run(feed.folder, frequency=frequency))


def test_share_classes_and_links_go_on_across_files(run, tmp_path, out):
    """One class has no price for weeks on either side of the cut, and then lapses."""
    made = wrds(tables(GVKEYS, end="2021-12-31"))
    crsp = made.pop("crsp")
    second = crsp[crsp["PERMNO"] == 10].assign(PERMNO=99, SHROUT=900)
    second["PRC"] = second["PRC"].mask(second["date"].between("20211010", "20211201"))
    crsp = pd.concat([crsp, second])
    folder = write_csvs(tmp_path / "in", made | {"crsp": crsp[crsp["date"] <= "20211025"]})
    run(folder, update=out, frequency="daily")
    for name, (first, last) in enumerate([("20211026", "20211120"), ("20211121", "20211231")]):
        write_csvs(folder, {f"crsp{name}": crsp[crsp["date"].between(first, last)]})
        result = run(folder, update=out, frequency="daily")
        assert why_all(result) is None
        assert_equals_a_fresh_run(result, run(folder, frequency="daily"))
    assert result.summary["set_aside"]["market: another share class of the firm has no price"] > 11


def with_shares_apart(made):
    market = made["market"].rename(columns={"market_cap": "price"})
    return made | {"market": market, "shares": made["firms"][["firm_id"]].assign(shares=1.0)}


def unplaced(made):
    return made | {"firms": made["firms"][:1]}


@pytest.mark.parametrize(
    ("before", "day", "reason"),
    [
        (dict, lambda rows: rows.assign(date="2021-06-29"), "prices for past days"),
        (dict, lambda rows: rows.assign(currency="EUR"), "changed their currency"),
        (dict, lambda rows: rows.assign(firm_id="C", date="2020-02-03")[:1], "of long ago"),
        (unplaced, lambda rows: rows, "gained or lost its economy"),
        (with_shares_apart, lambda rows: rows.rename(columns={"market_cap": "price"}), "another"),
    ],
)
def test_what_reaches_back_has_all_the_prices_read(run, tmp_path, out, before, day, reason):
    made = tables(["A", "B", "C"], end="2021-06-30")
    market = made["market"].query("firm_id != 'C'")
    is_new = market["date"] == "2021-06-30"
    folder = write_csvs(tmp_path / "in", before(made | {"market": market[~is_new]}))
    run(folder, update=out)
    write_csvs(folder, {"day": day(market[is_new]), "firms": made["firms"]})
    result = run(folder, update=out)
    assert reason in why_all(result)
    assert_equals_a_fresh_run(result, run(folder))


def test_a_history_that_outgrows_its_buckets_gets_more(run, tmp_path, out):
    feed, cut_up = Feed(tmp_path, "2021-06-30"), Partitioning(bucket_rows=16_000)
    buckets = run(feed.deliver(), update=out, partitioning=cut_up).summary["buckets"]
    feed.today = pd.Timestamp("2024-12-31")
    result = run(feed.deliver(), update=out, partitioning=cut_up)
    assert result.summary["buckets"] > 2 * buckets
    assert_equals_a_fresh_run(result, fresh := run(feed.folder))
    assert result.dtd("000007").equals(fresh.dtd("000007"))


def test_a_borrowed_delta_that_changes_is_new(run, tmp_path, out):
    folder, table = write_csvs(tmp_path / "in", tables(end="2021-06-30")), tmp_path / "delta.csv"
    for later in (0.2, 0.3):
        table.write_text(f"date,delta\n2019-12-31,0.2\n2020-10-31,{later}\n")
        result = run(folder, update=out, delta_from=table)
    assert_equals_a_fresh_run(result, run(folder, delta_from=table))
    assert result.summary["update"]["changed_rows"][changes.DELTA]["first_date"] == "2020-10-31"


def test_a_result_of_format_1_is_updated_and_its_changes_explained(run, tmp_path, out):
    shutil.copytree(ROOT / "tests/formats/1", out)
    made = tables(["007", "B"], end="2021-04-30")
    made["statements"].loc[1, "long_term_debt"] += 50
    result = run(made, update=out)
    assert_equals_a_fresh_run(result, run(made))
    told = result.summary["update"]
    assert (result.summary["format_version"], told["new_rows"]["rows"]) == (2, 2)
    assert told["changed_rows"][changes.STATEMENTS]["examples"] == ["007"]
    assert told["changed_rows"][changes.STATEMENTS]["first_date"] == "2020-11-30"


def test_state_that_is_absent_damaged_or_another_versions_is_not_built_on(
    run, tmp_path, out, monkeypatch
):
    feed = Feed(tmp_path, "2022-05-09", firms=6)
    run(feed.deliver(), update=out)
    feed.today += pd.Timedelta(days=1)
    next((out / "update-state").glob("0-*")).write_bytes(b"cut short")
    with pytest.raises(InputError, match="update-state is damaged. Delete"):
        run(feed.deliver(), update=out)
    shutil.rmtree(out / "update-state")
    assert "no update-state" in why_all(run(feed.folder, update=out))
    monkeypatch.setattr(update, "code_id", lambda: "another")
    result = run(feed.folder, update=out)
    assert ("no update-state" in why_all(result), result.summary["update"]["changed_rows"]) == (
        True,
        {},
    )
    assert_equals_a_fresh_run(result, run(feed.folder))


def test_other_settings_are_refused_by_name(client, out):
    rows = grid_dtd.run(tables(), out, Settings(min_obs=40), client, update=True).dtd()
    with pytest.raises(InputError, match="'method' is 'mle', but .* 'cri'; 'min_obs' is 50, .* 40"):
        grid_dtd.run(tables(), out, Settings(method="mle"), client, update=True)
    with pytest.raises(InputError, match="not both"):
        grid_dtd.run(tables(), out, client=client, update=True, overwrite=True)
    assert open_result(out).dtd().equals(rows)


def test_the_command_says_what_is_new_and_what_changed(run, tmp_path, out):
    made = tables(["A", "B", "C"], end="2021-06-30")
    market = made["market"]
    folder = write_csvs(tmp_path / "in", made | {"market": market[market["date"] < "2021-06-01"]})
    run(folder, update=out)
    made["statements"].loc[1, "current_liabilities"] += 80
    write_csvs(folder, made | {"market": market[market["firm_id"] != "C"]})
    before, said = (
        open_result(out).dtd("A"),
        command.grid_dtd("run", folder, "--out", out, "--update"),
    )
    move = np.abs(open_result(out).dtd("A")["dtd"] - before["dtd"]).max()
    for words in (
        "2  changed files: market.csv, statements.csv",
        "2  new rows, 2021-06-30, in 2 firms (A, B)",
        "1  withdrawn firm (C)",
        "17  rows removed",
        f"7  {changes.STATEMENTS}\n",
        f"2020-11-30 to 2021-05-31, in 1 firm (A); DTD by up to {move:.2g}",
    ):
        assert words in said.stdout, said.stdout + said.stderr
    stored = (out / "run.json").read_bytes()
    again = command.grid_dtd_process("run", folder, "--out", out, "--update")
    assert (again.returncode, again.stderr, again.stdout[:15]) == (0, "", "Nothing is new.")
    assert (out / "run.json").read_bytes() == stored
