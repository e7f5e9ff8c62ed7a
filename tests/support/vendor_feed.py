"""A vendor's folder as the days go by, and what an update of it must equal."""

import pandas as pd

from grid_dtd.simulation.writer import write_simulation
from grid_dtd.storage.place import Place
from grid_dtd.store.result import reader_of
from tests.support.panels import assert_same_bits, read_tables

KEYS = ["firm_id", "date"]
FOUND = ["rows", "firms", "first_date", "last_date", "status_counts", "rate_ranges"]
FOUND += ["set_aside", "filled_in", "suspicious", "examples"]


class Feed:
    """It knows a simulation's whole history, and delivers it up to `today`."""

    def __init__(self, folder, today, firms=24, years=4, seed=0):
        write_simulation(Place.of(folder / "all"), firms, years, seed)
        self.tables, self.folder = read_tables(folder / "all"), folder / "in"
        self.tables["firms"]["parity"] = self.tables["firms"].index % 2
        self.today, self.hidden, self.late = pd.Timestamp(today), set(), set()
        self.rate_delay = pd.Timedelta(0)
        self._sent = set()
        self.folder.mkdir()

    def _known(self, name, column):
        table = self.tables[name]
        table = table[table[column] <= self.today - self.rate_delay * int(name == "rates")]
        return table[~table["firm_id"].isin(self.hidden)] if "firm_id" in table else table

    def deliver(self, everything=False):
        """The prices that are new go in a file of their own, unless everything is sent again."""
        market = self._known("market", "date")
        if everything:
            self._sent = set()
            for old in self.folder.glob("market*"):
                old.unlink()
        if len(new := market[~market.index.isin(self._sent)]):
            new.to_parquet(self.folder / f"market-{len(self._sent)}.parquet", index=False)
            self._sent |= set(new.index)
        sheets = self._known("statements", "available_date").drop(self.late, errors="ignore")
        sheets.to_parquet(self.folder / "statements.parquet", index=False)
        self._known("rates", "date").to_parquet(self.folder / "rates.parquet", index=False)
        self.tables["firms"].to_parquet(self.folder / "firms.parquet", index=False)
        return self.folder


def assert_equals_a_fresh_run(updated, fresh):
    assert_same_bits(updated, fresh)
    pd.testing.assert_frame_equal(reader_of(updated).firms(), reader_of(fresh).firms())
    for name in FOUND:
        assert updated.summary[name] == fresh.summary[name], name
    assert set(updated.summary["notes"]) == set(fresh.summary["notes"])
    plain = pd.read_parquet(f"{reader_of(updated).place}/dtd")
    plain = plain.sort_values("firm_id", kind="stable", ignore_index=True)
    pd.testing.assert_frame_equal(plain, fresh.dtd(), check_exact=True)


def assert_tells_what_changed(before, updated):
    """`before` are the rows that the update began with."""
    was, now = before.set_index(KEYS), updated.dtd().set_index(KEYS)
    both = was.index.intersection(now.index)
    old, new = was.loc[both], now.loc[both]
    changed = both[((old != new) & ~(old.isna() & new.isna())).any(axis=1)]
    told = updated.summary["update"]
    assert sum(found["rows"] for found in told["changed_rows"].values()) == len(changed)
    assert (told["new_rows"] or {"rows": 0})["rows"] == len(now) - len(both)
    assert told["removed_rows"] == len(was) - len(both)
    listed = pd.read_parquet(f"{reader_of(updated).place}/last_update.parquet")
    listed = listed[listed["cause"].isin(told["changed_rows"])].groupby("firm_id")["rows"].sum()
    assert listed.to_dict() == changed.get_level_values(0).value_counts().to_dict()
