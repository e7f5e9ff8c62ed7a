import re

from playwright.sync_api import expect

from tests.support.browser import headless_chromium, new_page


def test_our_page_advances_during_a_run_that_listens_only_on_loopback(processes, history, tmp_path):
    out = tmp_path / "out"
    with headless_chromium() as browser, new_page(browser) as (page, errors):
        # Daily fits on one worker take long enough to be watched.
        driver = processes.run(history, "--out", out, "--workers", 1, "--frequency", "daily")
        address = driver.wait_until(lambda: re.search(r"Dashboard: (\S+)\n", driver.output))[1]
        page.goto(address)
        expect(page.locator("tr[data-stage=stage_two] progress")).to_have_js_property("value", 0)
        listeners = driver.listeners()

        tasks = page.locator("tr[data-stage=stage_two] td").nth(2)
        expect(tasks).to_have_text(re.compile(r"^[1-9] / \d+$"), timeout=180_000)
        expect(tasks).not_to_have_text(tasks.inner_text(), timeout=60_000)
        text = page.inner_text("main")
        assert re.search(r"About [\d.]+ (s|min) left", text)
        assert re.search(r"stage_one\s+(\d+) / \1\s+\d+ s\s+[\d,]{3,}", text)
        assert re.search(r"Rows by status:.*[\d,]+ ok", text)
        assert errors == []
    assert len(listeners) >= 4  # the scheduler, its dashboard, a nanny and a worker
    assert {address.ip for address in listeners} == {"127.0.0.1"}


def test_tasks_are_named_by_stage(client, simulated_result):
    names = client.run_on_scheduler(lambda dask_scheduler: set(dask_scheduler.task_prefixes))
    assert set(simulated_result.summary["tasks_by_stage"]) - names == {"publish"}
