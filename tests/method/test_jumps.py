"""One step that dominates a window, and leaving such steps out."""

import numpy as np
import pandas as pd
import pytest

from grid_dtd import equity_value, fit
from grid_dtd.settings import METHODS
from tests.support.panels import months, statement, tables, warnings
from tests.support.shared import shared_data


@pytest.mark.parametrize(("skip_jumps", "suffix"), [(None, ""), (0.02, "_skipping")])
def test_the_expected_jumps_of_the_sp500(run, skip_jumps, suffix):
    expected = pd.read_csv(shared_data("expected/sp500_jumps.csv.gz"), keep_default_na=False)
    result = run(shared_data("sp500"), delta=0.5, skip_jumps=skip_jumps)
    ours = result.dtd().set_index(["firm_id", "date"])
    ours = ours.loc[list(zip(expected["firm_id"], pd.to_datetime(expected["date"]), strict=True))]
    np.testing.assert_allclose(ours["sigma"], expected[f"sigma{suffix}"], rtol=1e-4)
    np.testing.assert_allclose(ours["jump_share"], expected[f"jump_share{suffix}"], atol=1e-3)
    assert ours["jump_date"].dt.strftime("%F").tolist() == expected[f"jump_date{suffix}"].tolist()

    [doubt] = (reason for reason in result.summary["suspicious"] if "one day's step" in reason)
    assert result.summary["suspicious"][doubt] == (result.dtd()["jump_share"] > 0.5).sum()
    assert ("skip_jumps=0.02" in doubt) == (skip_jumps is None)
    assert len({example.split()[0] for example in result.summary["examples"][doubt]}) == 5


SIGMA, DAYS = 0.25, pd.bdate_range("2020-01-01", "2020-12-31")


def merging_firms(count):
    """Each issues shares in April and doubles in July, which its books show in September.

    They owe so little that every method's σ is the assets' own.
    """
    rng, market, sheets = np.random.default_rng(0), [], []
    for firm in map(str, range(count)):
        shares = 10 * np.where(DAYS >= "2020-04-15", 1.5, 1) * np.where(DAYS >= "2020-07-15", 2, 1)
        assets = 100 * shares * np.exp(rng.normal(0, SIGMA / 250**0.5, len(DAYS)).cumsum())
        caps = equity_value(assets, 1.0, 0.0215, SIGMA)
        market.append({"firm_id": firm, "date": DAYS, "price": caps / shares, "shares": shares})
        sheets += [
            statement(firm, "2019-09-30", "2019-11-15", 1000.0, 1.0, 0.0, 1.0),
            statement(firm, "2020-07-31", "2020-09-15", 3000.0, 1.0, 0.0, 1.1),
        ]
    market = pd.concat(map(pd.DataFrame, market))
    return tables(list(map(str, range(count))), statements=sheets) | {"market": market}


@pytest.mark.parametrize("method", METHODS)
def test_skipping_recovers_the_true_sigma(run, method):
    made, count = merging_firms(40), 40
    options = {"method": method} | ({"delta": 0.5} if method == "cri" else {})
    kept, skipped = (run(made, skip_jumps=x, **options).dtd(start="2020-12") for x in (None, 0.02))
    assert kept["sigma"].min() > 3 * SIGMA
    assert set(kept["jump_date"].dt.strftime("%F")) == {
        "2020-09-15" if method == "cri" else "2020-07-15"
    }
    assert abs(skipped["sigma"].mean() - SIGMA) < 3 * SIGMA / np.sqrt(2 * 246 * count)
    assert abs(skipped["mu"].mean() - SIGMA**2 / 2) < 3 * SIGMA / np.sqrt(count)
    assert skipped["jump_share"].max() < 0.1
    assert set(skipped["n_obs"]) == {250}


def test_min_obs_counts_the_steps_kept_and_stage_one_keeps_all(run):
    sheets = [
        statement("A", "2019-09-30"),
        statement("A", "2019-12-31", "2020-02-03", assets=1100.0),
    ]
    made = tables(statements=sheets, end="2021-03-31")
    options = {"min_obs": 65, "stage1_min_obs": 60}  # 65 weekdays to the end of March
    kept, skipped = (months(run(made, skip_jumps=x, **options)) for x in (None, 0.02))
    assert (kept["status"]["2020-03"], skipped["status"]["2020-03"]) == (
        "ok",
        "too_few_observations",
    )
    pd.testing.assert_series_equal(kept["stage1_delta"], skipped["stage1_delta"], check_exact=True)


def test_a_split_that_dominates_is_told_once(run):
    made = tables()
    made["market"].loc[made["market"]["date"] >= "2020-06-01", "market_cap"] /= 2
    summary = run(made, method="naive").summary
    assert list(summary["examples"].values()) == [["A on 2020-06-01, like an unadjusted split"]]


@pytest.mark.parametrize("method", ["mle", "naive", "proxy"])
def test_every_method_warns_of_an_absurd_sigma(run, method):
    made = tables()
    made["market"].loc[::2, "market_cap"] *= 17
    assert "σ is absurd" in warnings(run(made, method=method))
    assert "sigma is a" in repr(fit(made["market"]["market_cap"], 350, 0.02, method=method))


def test_a_fit_names_its_jump():
    equity = tables()["market"].set_index("date")["market_cap"]
    equity["2020-06-01":] *= 3
    found = fit(equity, 0, 0.02, method="naive")
    shocks = (np.log(equity).diff() - np.log(equity).diff().mean()) ** 2
    assert found.jump_share == pytest.approx(shocks.max() / shocks.sum(), rel=1e-12)
    assert found.jump_date == pd.Timestamp("2020-06-01")
    assert "2020-06-01" in repr(found)
    assert fit(equity.to_numpy(), 300, 0.02).jump_date == equity.index.get_loc("2020-06-01")
