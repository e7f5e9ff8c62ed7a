"""The barrier model on the graph, against the full scan that `fit` makes."""

import numpy as np
import pytest
from scipy.stats import norm

import grid_dtd
from benchmarks.barrier_scan import disagreements
from benchmarks.panels import prepare
from grid_dtd.report.page import write_report
from tests.support.panels import prices, statement, tables
from tests.support.shared import shared_data

METHOD = "longstaff-schwartz"
COLUMNS = "sigma sigma_se mu asset_value dtd dtd_se dtd_drift pd credit_spread loglik jump_share"


@pytest.fixture(scope="module")
def made():
    made = tables(
        ["SOUND", "WEAK", "CLEAR"],
        statements=[statement(f, "2019-09-30", "2019-11-15") for f in ("SOUND", "WEAK")]
        + [statement("CLEAR", "2019-09-30", "2019-11-15", current=0, long_term=0)],
    )
    weak = made["market"]["firm_id"] == "WEAK"
    made["market"].loc[weak, "market_cap"] = prices("", range(weak.sum()), 3, 12.0, 0.08)[
        "market_cap"
    ].to_numpy()
    return made


@pytest.mark.parametrize(("frequency", "write_down"), [("monthly", 0.1), ("daily", 0.4)])
def test_a_row_is_the_fit_of_its_window(run, made, frequency, write_down):
    result = run(made, method=METHOD, frequency=frequency, write_down=write_down)
    for firm, debt in (("SOUND", 350), ("WEAK", 350), ("CLEAR", 0)):
        equity = made["market"].query("firm_id == @firm")["market_cap"][-250:]
        fit = grid_dtd.fit(equity, debt, 0.0215, method=METHOD, write_down=write_down)
        row = result.dtd(firm).iloc[-1]
        assert row["status"] == ("ok" if debt else "no_debt")
        for name in COLUMNS.split():
            tolerance = 1e-3 if name.endswith("_se") or name in ("pd", "credit_spread") else 1e-5
            assert row[name] == pytest.approx(getattr(fit, name), tolerance, nan_ok=True), (
                firm,
                name,
            )


@pytest.mark.parametrize("write_down", [0.1, 0.5])
def test_the_financials_maxima_are_those_of_the_full_scan(write_down):
    """A sample of the windows, and those that lie nearest their barrier; the benchmark has all."""
    settings = grid_dtd.Settings(method=METHOD, write_down=write_down)
    data = prepare(shared_data("us_financials"), settings)
    valid, last = data.panel.valid, data.monthly.stop - 1
    weakest = np.argsort(-valid.fixed_debt[last] / valid.market_cap[last])[:400:10]
    assert disagreements(data, write_down, np.union1d(weakest, np.arange(0, last.size, 200))) == []


def test_explain_what_if_and_the_report_use_the_barrier(opened, run, made):
    result = run(made, method=METHOD)
    parts = result.explain("WEAK")
    causes = parts[["market_cap", "balance_sheet", "rate", "delta", "sigma"]]
    np.testing.assert_allclose(causes.sum(axis=1), parts["change"], atol=1e-12)
    assert causes[["balance_sheet", "rate", "delta"]].abs().max().max() < 1e-6

    row = result.dtd("WEAK").iloc[-1]
    after = result.what_if(market_cap=0.5, firms="WEAK")["dtd_after"].iloc[-1]
    sigma, bond = row["sigma"], 350 * np.exp(-0.0215)
    x, nu = after * sigma, 0.0215 - sigma**2 / 2
    touch = norm.cdf(-(x + nu) / sigma) + np.exp(-2 * nu * x / sigma**2) * norm.cdf(
        (nu - x) / sigma
    )
    assert 0.9 * bond * np.exp(x) - bond * (1 - 0.1 * touch) == pytest.approx(
        row["market_cap"] / 2, 1e-5
    )

    with opened(write_report(result, ["WEAK"])) as page:
        assert "not comparable with Merton's" in page.inner_text("header")
        assert page.evaluate("shown.barrier.at(-1)") == pytest.approx(0.9 * bond, abs=0.01)


def test_an_absurd_firm_costs_only_its_own_rows(run):
    made = tables(["A", "FLAT", "HUGE", "TINY"])
    caps = made["market"].set_index("firm_id")["market_cap"]
    caps["FLAT"], caps["HUGE"], caps["TINY"] = 500.0, caps["HUGE"] * 1e200, caps["TINY"] * 1e-12
    made["market"]["market_cap"] = caps.to_numpy()
    last = (
        run(made, method=METHOD, max_repeats=0, check_units=False)
        .dtd(start="2020-12")
        .set_index("firm_id")
    )
    assert last.loc["A", "status"] == last.loc["HUGE", "status"] == "ok"
    assert (last["dtd"].dropna() > 0).all()
