import shutil

import pytest


@pytest.fixture
def page():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not on PATH")
    problems = []
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        opened = browser.new_page(offline=True, viewport={"width": 1300, "height": 1000})
        opened.on("console", lambda message: problems.append(message.text))
        opened.on("pageerror", lambda error: problems.append(error))
        opened.on("request", lambda r: r.url.endswith("review.html") or problems.append(r.url))
        yield opened
    assert problems == []
