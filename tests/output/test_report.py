import pytest

from grid_dtd.report import page as reporting
from grid_dtd.storage.place import Place
from grid_dtd.store.result import place_of
from tests.support.command import grid_dtd
from tests.support.panels import statement, tables


def search(page, text):
    page.fill("#search", text)
    page.press("#search", "Enter")


@pytest.fixture(scope="module")
def report(simulated_result, tmp_path_factory):
    """A copy, as other tests write the result's own again."""
    assert grid_dtd("report", place_of(simulated_result)).returncode == 0
    copy = Place.of(tmp_path_factory.mktemp("report") / "report.html")
    copy.write((place_of(simulated_result) / "report.html").read())
    return copy


@pytest.mark.parametrize("width", [1280, 375])
def test_a_search_finds_a_firm_and_draws_it(opened, report, simulated_result, width):
    rows = simulated_result.dtd("000042").dropna(subset="dtd")
    with opened(report, width) as page:
        search(page, "company 42")
        assert page.inner_text("#firm-title") == "Simulated Company 42 (000042)"
        assert f"{rows['dtd'].iloc[-1]:.2f} in {rows['date'].iloc[-1]:%b %Y}" in page.inner_text(
            "#story"
        )
        assert page.get_attribute("#firm-dtd path[fill=none]", "d").count("L") == len(rows) - 1
        assert page.locator("#firm-assets path").count() == 3
        page.hover("#firm-dtd svg")
        assert "95% interval" in page.inner_text("#firm-dtd .tip")
        page.select_option("#economy", "JP")
        assert page.locator("#groups h3").all_inner_texts() == [
            "JP, financial firms",
            "JP, non-financial firms",
        ]


def test_the_overview_holds_the_results_own_figures(opened, report, simulated_result):
    last = simulated_result.dtd(start="2024-12")
    fall = (
        last.set_index("firm_id")["dtd"]
        - simulated_result.dtd(start="2024-09", end="2024-09").set_index("firm_id")["dtd"]
    )
    with opened(report) as page:
        nearest, falls = (
            page.locator(".list").nth(i).locator("a").all_inner_texts() for i in (0, 1)
        )
        group = page.evaluate(
            "data.groups.find((g) => g.economy == 'US' && g.sector == 'non-financial')"
        )
        assert "market: stale price" in page.inner_text("#run")
    assert nearest == last.nsmallest(10, "dtd")["firm_id"].tolist()
    assert falls == fall.nsmallest(10).index.tolist()
    peers = last.query("economy == 'US' and sector == 'non-financial'")
    assert group["quantiles"][2][-1] == pytest.approx(peers["dtd"].median(), abs=1e-3)
    assert (group["voters"][-1], group["statuses"]["ok"][-1]) == (
        peers["stage1_delta"].count(),
        peers["dtd"].count(),
    )


def test_the_financials_open_on_lehman_and_its_cause(opened, financials_result):
    with opened(reporting.write_report(financials_result)) as page:
        assert page.inner_text("#firm-title") == "LEH"
        assert "to −2.51 in Sep 2008" in page.inner_text("#story")
        assert "was the market cap" in page.inner_text("#story")


def test_users_text_stays_text(opened, hostile_result):
    with opened(reporting.write_report(hostile_result)) as page:
        for text, title in (
            ("</scr", "{{ 7 * 7 }} (</script><b>x)"),
            ("<img", "<img src=x onerror=alert(1)> (007)"),
        ):
            search(page, text)
            assert page.inner_text("#firm-title") == title
        assert page.locator("b, img").count() == 0


def test_a_large_result_says_which_firms_it_holds_and_takes_others_by_name(
    opened, simulated_result, monkeypatch
):
    monkeypatch.setattr(reporting, "MOST_FIRM_MONTHS", 3000)
    with opened(reporting.write_report(simulated_result)) as page:
        held = page.evaluate("data.firms.map((firm) => firm.id)")
        assert f"holds {len(held)} of the 200 firms" in page.inner_text("#held")
        absent = min(set(simulated_result.dtd()["firm_id"]) - set(held))
        page.fill("#search", absent)
        assert "No firm in this report" in page.inner_text("#matches")
    with opened(reporting.write_report(simulated_result, [absent])) as page:
        assert absent in page.inner_text("#firm-title")


@pytest.mark.parametrize(
    "settings", [{"method": "naive"}, {"frequency": "daily"}, {"min_obs": 250}]
)
def test_other_kinds_of_result_and_a_firm_with_no_estimate(opened, run, settings):
    made = tables(["A", "BARE"])
    made["statements"] = made["statements"].query("firm_id == 'A'")
    with opened(reporting.write_report(run(made, **settings))) as page:
        assert "in Dec 2020" in page.inner_text("#story")
        search(page, "bare")
        assert page.inner_text("#story") == "No month has a DTD: 12 no_statement."


def test_a_daily_result_opens_on_the_latest_days_falls(opened, run):
    made = tables(["A", "B", "C", "D"])
    last = made["market"]["date"] == "2020-12-31"
    made["market"].loc[last, "market_cap"] *= [0.9, 1.2, 0.7, 1.0]
    result = run(made, frequency="daily")
    change = result.dtd(start="2020-12-30").groupby("firm_id")["dtd"].agg(lambda d: d.diff().sum())
    with opened(reporting.write_report(result)) as page:
        assert page.locator("section h2").first.inner_text() == "Largest falls on 2020-12-31"
        listed = page.locator("#today a").all_inner_texts()
        assert listed == change[change < 0].sort_values().index.tolist()
        assert f"−{-change['C']:.2f}" in page.inner_text("#today")
        assert page.inner_text("#firm-title") == listed[0] == "C"


def test_a_dominant_step_and_a_loose_delta_are_told_where_the_reader_looks(opened, run):
    sheets = [
        statement("A", "2019-09-30", "2019-11-15", current=0, long_term=10.0),
        statement("A", "2021-03-31", "2021-05-17", 4000.0, current=0, long_term=10.0, total=750.0),
    ]
    result = run(tables(statements=sheets, end="2021-09-30"))
    with opened(reporting.write_report(result)) as page:
        doubts = page.inner_text("#doubts")
        for words in ("17 May 2021", "skip_jumps=0.02", "--delta-from", "leap in Dec 2020"):
            assert words in doubts
        assert page.locator("#firm-dtd circle").count() == (result.dtd()["jump_share"] > 0.5).sum()
        assert "17 May 2021" in page.text_content("#firm-dtd svg")
        assert "17 May 2021" in page.inner_text("#watch")
        assert "first vote" in page.text_content("#firm-assets svg")
        [last] = result.dtd(start="2021-09").itertuples()
        page.hover("#firm-dtd svg", position={"x": 570, "y": 100})
        assert f"to {last.dtd + 1.96 * last.dtd_se_total:.2f}" in page.inner_text("#firm-dtd .tip")
        assert "95% interval" in page.inner_text("#firm-delta")
