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
def browser_page(**options):
    """A page in headless Chromium, and the list that its errors go to."""
    chromium = require_program("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=_NO_BACKGROUND_TRAFFIC)
        page, errors = browser.new_page(**options), []
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        yield page, errors
        browser.close()


@contextlib.contextmanager
def opened(report, width=1280):
    """With the network off. It must ask for nothing, log no error and never scroll sideways."""
    with browser_page(offline=True, viewport={"width": width, "height": 900}) as (page, errors):
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(Path(report.path).as_uri())
        yield page
        assert (errors, len(requests)) == ([], 1)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert "NaN" not in "".join(s.inner_html() for s in page.locator("section").all())
