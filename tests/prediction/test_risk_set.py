"""Which rows are at risk, and of what, on cases small enough to count."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import mannwhitneyu

import grid_dtd
from grid_dtd import InputError
from grid_dtd.prediction.history import load_history
from grid_dtd.prediction.rows import rows_of
from grid_dtd.prediction.sample import ask, month_name, take_sample
from tests.support.defaults import known_intensities
from tests.support.panels import tables

MONTHS = pd.date_range("2020-01-31", "2022-12-31", freq="ME")


def fates(rows, events, until="2022-12"):
    events = pd.DataFrame(events, columns=["firm_id", "date", "event"])
    sample = take_sample(load_history(rows_of(rows), ["dtd"]), ask(events, until, 12, False, ()))
    at_risk = sample.at_risk
    ids = at_risk.history.rows.firms["firm_id"]
    ends = {
        firm: f"{'default' if defaults else 'exit'} {month_name(end)}"
        for firm, end, defaults in zip(ids, at_risk.end, at_risk.defaults, strict=True)
        if end <= at_risk.until
    }
    return ends, ids[at_risk.history.firm[at_risk.rows]].value_counts().to_dict(), sample.tally


def test_the_rules():
    rows = pd.MultiIndex.from_product([list("ABCDEFG"), MONTHS], names=["firm_id", "date"])
    ends, counts, tally = fates(
        pd.DataFrame({"dtd": 1.0}, rows),
        [
            *[("A", "2020-06-15", "default"), ("A", "2021-06-15", "default")],
            *[("B", "2020-06-01", "exit"), ("B", "2021-06-30", "default")],
            *[("C", "2020-06-30", "exit"), ("C", "2021-07-01", "default")],
            *[("D", "2022-05-05", "exit"), ("D", "2022-07-01", "default")],
            ("E", "2019-12-01", "default"),
            ("Z", "2021-01-01", "default"),
        ],
        until="2022-06",
    )
    assert ends == {
        "A": "default 2020-06",
        "B": "default 2021-06",
        "C": "exit 2020-06",
        "D": "exit 2022-05",
        "E": "default 2019-12",
    }
    assert counts == {"A": 5, "B": 5, "C": 5, "D": 28, "F": 29, "G": 29}
    assert tally.examples == {
        "defaults that match no firm": ["Z"],
        "defaults that replace an exit before them": ["B"],
        "defaults over 12 months after an exit": ["C"],
        "defaults with no row at risk": ["E"],
        "defaults after a firm's first": ["A"],
    }
    assert tally.set_aside["events after `until`"] == 1


@pytest.mark.parametrize("frequency", ["monthly", "daily"])
def test_a_firm_whose_prices_stop_exits_unless_its_whole_economy_does(run, frequency):
    made = tables(list("ABCDEF"), end="2021-06-18")
    last = {"B": "2021-06-10", "C": "2021-06-15", "D": "2021-02-03", "E": "2021-03-31"}
    market = made["market"]
    made["market"] = market[~(market["date"] > pd.to_datetime(market["firm_id"].map(last)))]
    made["firms"].loc[4, "economy"] = "JP"
    made["rates"] = made["rates"].drop(columns="economy")
    is_stale = (made["market"]["firm_id"] == "F") & (made["market"]["date"] > "2021-01-10")
    made["market"] = made["market"].assign(
        market_cap=made["market"]["market_cap"].mask(is_stale, 5e2)
    )
    ends, _, tally = fates(run(made, frequency=frequency), [("D", "2021-11-30", "default")])
    assert ends == {"B": "exit 2021-06", "D": "default 2021-11", "F": "exit 2021-01"}
    assert tally.examples["exits, where a firm's prices stop with no event"] == ["B", "F"]


def test_the_ratio_is_mann_and_whitneys_and_its_error_a_bootstrap_of_firms():
    rows, events, until = known_intensities(2, firms=1000)
    rows["dtd"] = rows["dtd"].round(1)
    [found] = grid_dtd.evaluate(rows, events, until=until).itertuples()
    failed = events[events["event"] == "default"].set_index("firm_id")["date"]
    rows = rows[rows["date"] <= "2012-12-31"]
    rows = rows.assign(y=(rows["firm_id"].map(failed) - rows["date"]).dt.days <= 366)

    def ratio(dtd, y):
        return 2 * mannwhitneyu(dtd[~y], dtd[y]).statistic / (y.sum() * (~y).sum()) - 1

    dtd, y = rows["dtd"].to_numpy(), rows["y"].to_numpy()
    assert found.ar == pytest.approx(ratio(dtd, y), rel=1e-12)
    firms, rng = list(rows.groupby("firm_id").indices.values()), np.random.default_rng(0)
    draws = (np.concatenate([firms[i] for i in rng.integers(1000, size=1000)]) for _ in range(200))
    assert found.ar_se == pytest.approx(np.std([ratio(dtd[d], y[d]) for d in draws]), rel=0.15)


def test_a_list_that_cannot_be_complete_is_warned_of():
    rows, events, until = known_intensities(0, persistence=1.0)
    months = rows[["date"]].drop_duplicates()
    whole = rows.drop_duplicates("firm_id").drop(columns="date").merge(months, how="cross")
    defaults = events[events["event"] == "default"]
    with pytest.warns(UserWarning, match="6 firms that ever leave.*today's firms"):
        grid_dtd.evaluate(whole, defaults[::20][:6], until=until)
    with pytest.warns(UserWarning, match="24 months after the last default"):
        grid_dtd.evaluate(rows, events[events["date"] < "2012"], until=until)
    with pytest.warns(UserWarning, match="rank backwards"):
        grid_dtd.evaluate(rows.assign(dtd=-rows["dtd"]), events, until=until)


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda rows: pd.concat([rows, rows[:1]]), {}, "two rows for firm 'F0000' on 2010-01-31"),
        (lambda rows: rows.drop(columns="date"), {}, "needs a column 'date'"),
        (lambda rows: rows.assign(date="01/02/2010"), {}, "column date.*not a date"),
        (lambda rows: rows.assign(dtd="high"), {}, "column of numbers.*'dtd'"),
        (lambda rows: rows.assign(firm_id=rows["firm_id"].str.lower()), {}, "upper and lower case"),
        (lambda rows: rows, {"until": "2010-06"}, "nothing to rank"),
        (lambda rows: rows, {"until": "2009"}, "no row at risk"),
        (lambda rows: rows, {"until": "March"}, "`until`"),
        (lambda rows: rows, {"horizon": 0}, "`horizon`"),
    ],
)
def test_what_cannot_be_scored_is_refused(change, options, words):
    rows, events, until = known_intensities(0, firms=100)
    with pytest.raises(InputError, match=words):
        grid_dtd.evaluate({"mine": change(rows)}, events, **{"until": until} | options)


def test_ids_that_are_floats_stay_apart():
    rows = pd.MultiIndex.from_product([[1.1, 1.2, 3.0], MONTHS], names=["firm_id", "date"])
    ends, counts, _ = fates(pd.DataFrame({"dtd": 1.0}, rows), [("1.2", "2021-06-15", "default")])
    assert (ends, set(counts)) == ({"1.2": "default 2021-06"}, {"1.1", "1.2", "3"})
