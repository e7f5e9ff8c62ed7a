"""No look-ahead, the same bits however the work is cut, and no dependence on the money unit."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grid_dtd.grid.cluster import clusters
from grid_dtd.panel.keys import stable_order
from grid_dtd.simulation.writer import write_simulation
from grid_dtd.stages.partitioning import Partitioning
from grid_dtd.storage.place import Place
from tests.support.panels import assert_same_bits, assert_same_dtd, read_tables

SEEDS = st.integers(0, 10**6)
OPTIONS = st.sampled_from([{}, {"skip_jumps": 0.02, "delta_group": "parity", "min_voters": 8}])
MONEY = [
    "market_cap",
    "total_assets",
    "current_liabilities",
    "short_term_debt",
    "long_term_debt",
    "total_liabilities",
]


@pytest.fixture(scope="module")
def panel(tmp_path_factory):
    def panel(seed):
        folder = tmp_path_factory.mktemp("panel")
        write_simulation(Place.of(folder), firms=30, years=3, seed=seed)
        made = read_tables(folder)
        return made | {"firms": made["firms"].assign(parity=made["firms"].index % 2)}

    return panel


@settings(max_examples=8)
@given(SEEDS, st.integers(6, 34), st.sampled_from(["observed", "weekdays"]), OPTIONS)
def test_later_months_change_no_bit(run, panel, seed, months, calendar, options):
    run = partial(run, **options)
    made, cut = panel(seed), pd.Timestamp("2022-01-31") + pd.offsets.MonthEnd(months)
    dated = {"market": "date", "rates": "date", "statements": "available_date"}
    known = made | {name: made[name][made[name][column] <= cut] for name, column in dated.items()}
    then, now = run(known, calendar=calendar).dtd(), run(made, calendar=calendar).dtd(end=cut)
    pd.testing.assert_frame_equal(then, now, check_exact=True)


@settings(max_examples=8)
@given(SEEDS, st.integers(1000, 30_000), st.integers(1000, 200_000), OPTIONS)
def test_row_order_and_partitioning_change_no_bit(
    run, panel, seed, piece_rows, bucket_rows, options
):
    run = partial(run, **options)
    made = panel(seed)
    shuffled = {name: table.sample(frac=1, random_state=seed) for name, table in made.items()}
    market = shuffled.pop("market")
    shuffled |= {f"market{i}": market[i::5] for i in range(5)}
    cut_up, whole = run(shuffled, partitioning=Partitioning(piece_rows, bucket_rows)), run(made)
    assert_same_bits(cut_up, whole)
    assert cut_up.summary["set_aside"] == whole.summary["set_aside"]


@pytest.mark.parametrize("firms", [200, 60_000, 200_000, 2**40])
def test_rows_sort_alike_however_many_firms_there_are(firms):
    codes = np.random.default_rng(0).integers(firms, size=300_000)
    assert np.array_equal(stable_order(codes), np.argsort(codes, kind="stable"))


@pytest.mark.parametrize("options", [{"workers": 1}, {"workers": 3, "threads_per_worker": 2}])
def test_the_number_of_workers_changes_no_bit(run, simulated, simulated_result, options):
    assert_same_bits(run(simulated, connect=clusters.local(**options)), simulated_result)


@settings(max_examples=8)
@given(SEEDS, st.floats(-9, 12))
def test_the_money_unit_does_not_matter(run, panel, seed, exponent):
    made, factor = panel(seed), 10.0**exponent
    scaled = {
        name: table.assign(**{c: table[c] * factor for c in table.columns.intersection(MONEY)})
        for name, table in made.items()
    }
    ours, theirs = run(scaled), run(made)
    assert_same_dtd(ours, theirs, tolerance=1e-8)
    np.testing.assert_allclose(
        ours.dtd()["asset_value"], theirs.dtd()["asset_value"] * factor, rtol=1e-8
    )
