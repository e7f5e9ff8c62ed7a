"""How well δ is known, borrowing it, and pooling it by group."""

import numpy as np
import pandas as pd
import pytest

from grid_dtd import InputError, Settings
from grid_dtd.store.result import place_of
from tests.support.panels import months, read_tables, tables, warnings
from tests.support.shared import shared_data


@pytest.fixture(scope="module")
def financials():
    folder = shared_data("us_financials")
    read = {".csv": pd.read_csv, ".parquet": pd.read_parquet, ".gz": pd.read_csv}
    files = (path for path in folder.iterdir() if path.suffix in read)
    return {path.name.partition(".")[0]: read[path.suffix](path) for path in files}


def only(made, firms):
    return {n: t[t["firm_id"].isin(firms)] if "firm_id" in t else t for n, t in made.items()}


def given(tmp_path, **columns):
    pd.DataFrame(columns).to_csv(tmp_path / "delta.csv", index=False)
    return tmp_path / "delta.csv"


def test_the_slope_in_delta_is_that_of_fitting_again(run, financials, tmp_path):
    made = only(financials, ["LEH", "FNMA", "BRK", "AIG"])
    rows = run(made, delta_from=given(tmp_path, date=["2000-01-01"], delta=0.4, delta_se=1)).dtd()
    slope = np.sqrt(rows["dtd_se_total"] ** 2 - rows["dtd_se"] ** 2)
    above, below = (run(made, delta=0.4 + step).dtd()["dtd"] for step in (1e-4, -1e-4))
    assert slope.notna().sum() > 600
    np.testing.assert_allclose(slope, np.abs(above - below) / 2e-4, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("size", [1, 3, 5])
def test_a_few_firms_total_intervals_cover_the_dtd_among_all(
    run, financials, financials_result, size
):
    """Each sample is an economy of its own, so that one run holds them all."""
    ids, rng = sorted(financials["firms"]["firm_id"]), np.random.default_rng(size)
    samples = [
        only(financials, rng.choice(ids, size, replace=False)) for _ in range(20 // size + 4)
    ]
    made = {
        name: pd.concat(
            sample[name].assign(firm_id=lambda t, i=i: t["firm_id"] + f" {i}", economy=f"E{i}")
            for i, sample in enumerate(samples)
        )
        for name in ("market", "statements", "firms")
    }
    result = run(made | {"rates": financials["rates"].drop(columns="economy", errors="ignore")})
    rows = result.dtd().assign(firm_id=lambda t: t["firm_id"].str.split().str[0])
    rows = rows.merge(financials_result.dtd(), on=["firm_id", "date"], suffixes=("", "_all"))
    miss = (rows["dtd"] - rows["dtd_all"]).abs()[rows["dtd_se"].notna() & rows["dtd_all"].notna()]
    total, given_delta = (
        np.mean(miss > 1.96 * rows[n][miss.index]) for n in ("dtd_se_total", "dtd_se")
    )
    print(f"{total:.1%} of total intervals miss, and {given_delta:.1%} of those given δ")
    assert total < 0.05 < given_delta
    assert "fewer than 10 firms voted" in warnings(result)


@pytest.mark.parametrize("frequency", ["monthly", "daily"])
def test_one_firm_that_borrows_delta_has_its_rows_of_the_full_run(run, grouped, frequency):
    options = {"frequency": frequency, "delta_group": "industry", "calendar": "weekdays"}
    full = run(grouped, **options)
    firm = grouped["market"].groupby("firm_id")["date"].min().loc[lambda d: d < "2023"].idxmax()
    alone = run(only(grouped, [firm]), delta_from=place_of(full).url, **options)
    same = full.dtd(firm).drop(columns=["delta_source", "stage1_sigma", "stage1_delta"])
    pd.testing.assert_frame_equal(alone.dtd()[same.columns], same, check_exact=True)
    assert set(alone.dtd()["delta_source"]) == {"given"}
    assert "stage_one" not in alone.summary["tasks_by_stage"]


def test_lehman_borrows_the_banks_delta(run, financials, financials_result):
    alone = run(only(financials, ["LEH"]), delta_from=place_of(financials_result).url)
    columns = ["dtd", "sigma", "delta", "delta_se", "dtd_se_total"]
    pd.testing.assert_frame_equal(alone.dtd()[columns], financials_result.dtd("LEH")[columns])
    assert "voted" not in warnings(alone)


@pytest.fixture(scope="module")
def grouped(simulated):
    made = read_tables(simulated)
    industry = np.random.default_rng(0).choice(["big", "small", None], 200, p=[0.7, 0.1, 0.2])
    return made | {"firms": made["firms"].assign(industry=industry)}


def test_groups_and_errors_against_plain_pandas(run, grouped):
    result = run(grouped, delta_group="Industry", min_voters=14)
    rows = result.dtd().merge(grouped["firms"][["firm_id", "industry"]])
    sector, group = (
        rows.groupby([*pool, "date"])["stage1_delta"]
        for pool in (["economy", "sector"], ["industry"])
    )
    by_group = group.transform("count") >= 14
    mean, spread, n = (
        group.transform(name).where(by_group, sector.transform(name))
        for name in ("mean", "std", "count")
    )
    error = np.where(n < 10, np.fmax(spread, 0.35), spread) / np.sqrt(n)
    assert (
        rows["delta_source"][n > 0].tolist()
        == np.where(by_group, "group", "sector")[n > 0].tolist()
    )
    assert {"group", "sector"} <= set(rows.query("industry == 'small'")["delta_source"])
    np.testing.assert_allclose(rows["delta"][n > 0], mean[n > 0], atol=1e-14)
    np.testing.assert_allclose(rows["delta_se"][n > 0], error[n > 0], atol=1e-10)
    assert set(rows.query("delta_source == 'default'")["delta_se"]) == {0.35}
    assert set(result.sector_delta()["group"].dropna()) == {"big", "small"}


def test_a_table_of_delta_applies_from_its_dates_and_the_most_specific_row_wins(run, tmp_path):
    made = tables(["A", "B"])
    made["firms"]["financial"] = [True, False]
    dates = ["2020-06-15", "2020-09-30", "2020-08-31"]
    table = given(tmp_path, date=dates, delta=[0.1, 0.2, 0.9], sector=[None, None, "Financials"])
    result = run(made, delta_from=table)
    assert months(result, "B")["delta"].tolist() == [0.5] * 5 + [0.1] * 3 + [0.2] * 4
    assert months(result, "A")["delta"].tolist() == [0.5] * 7 + [0.9] * 5
    last = months(result, "A").iloc[-1]
    assert (last["delta_se"], last["dtd_se_total"]) == (0, last["dtd_se"])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"date": ["2020-01-31"], "delta": 50}, "delta.csv, column 'delta': 50"),
        ({"date": ["2020-01-31"] * 2, "delta": [0.1, 0.2]}, "two values on 2020-01-31"),
        ({"date": ["2020-01-31"], "weight": 0.5}, "columns date and delta"),
        ({"date": ["2020-01-31"], "delta": 0.5, "economy": "JP"}, "no δ for any.*US non-financial"),
    ],
)
def test_a_table_of_delta_that_will_not_do(run, tmp_path, columns, message):
    with pytest.raises(InputError, match=message):
        run(tables(), delta_from=given(tmp_path, **columns))


def test_a_group_needs_its_column_and_a_method_with_delta(run):
    with pytest.raises(InputError, match="firms.parquet has no column 'region'"):
        run(tables(), delta_group="region")
    for other in ({"method": "mle"}, {"delta": 0.5}):
        with pytest.raises(InputError, match="'delta_group'"):
            Settings(delta_group="region", **other)
