"""A real browser, for the reports."""

import shutil

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a copy of the page, offline and far from its folder. It must ask for nothing, and log nothing."""
    context, noise = browser.new_context(offline=True), []

    def open_page(folder):
        alone = shutil.copy(folder / "report.html", tmp_path / "alone.html")
        page = context.new_page()
        page.on(
            "request",
            lambda request: request.url.startswith(("data:", alone.as_uri())) or noise.append(request),
        )
        for event in ("console", "dialog", "pageerror"):
            page.on(event, lambda what: noise.append(what))
        page.goto(alone.as_uri())
        return page

    yield open_page
    context.close()
    assert not noise
