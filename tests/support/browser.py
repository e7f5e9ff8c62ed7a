import contextlib
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.support.shared import require_program

_NO_BACKGROUND_TRAFFIC = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@contextlib.contextmanager
def headless_chromium():
    chromium = require_program("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=_NO_BACKGROUND_TRAFFIC)
        yield browser
        browser.close()


@contextlib.contextmanager
def new_page(browser, **options):
    """A page that shares nothing with earlier ones, and the list that its errors go to."""
    with browser.new_context(**options) as context:
        page, errors = context.new_page(), []
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        yield page, errors


@contextlib.contextmanager
def opened_in(browser, report, width=1280):
    """With the network off. It must ask for nothing, log no error and never scroll sideways."""
    viewport = {"width": width, "height": 900}
    with new_page(browser, offline=True, viewport=viewport) as (page, errors):
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(Path(report.path).as_uri())
        yield page
        assert (errors, len(requests)) == ([], 1)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert "NaN" not in "".join(s.inner_html() for s in page.locator("section").all())
