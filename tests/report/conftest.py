import shutil

import pytest


@pytest.fixture(scope="package")
def browser():
    from playwright.sync_api import sync_playwright

    found = list(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])))
    if not found:
        pytest.skip("needs Chromium on the PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found[0], args=quiet)


@pytest.fixture
def opened(browser):
    """Open a saved study's page, on a phone unless told. It must fit, and load and log nothing."""
    faults = []

    def open_page(study, width=380):
        page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
        address = (study.folder / "report.html").resolve().as_uri()
        for event in "console", "pageerror", "dialog":
            page.on(event, lambda fault: faults.append(str(fault)))
        page.on("request", lambda asked: asked.url == address or faults.append(asked.url))
        page.goto(address)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        return page

    yield open_page
    assert faults == []
