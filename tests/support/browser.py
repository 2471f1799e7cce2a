"""Fixtures that open a page in Chromium."""

import os
import shutil

import pytest

_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("no Chromium is on the PATH or named by CHROMIUM")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=_FLAGS)


@pytest.fixture
def open_page(browser):
    """Opens a file. The test fails on any console message, script error or request."""
    context, faults = browser.new_context(viewport={"width": 1366, "height": 900}), []

    def note_request(url, address):
        if url != address and not url.startswith("data:"):
            faults.append(url)

    def open_file(path):
        page, address = context.new_page(), path.as_uri()
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: note_request(request.url, address))
        page.goto(address)
        page.frames[-1].wait_for_selector("body[data-ready]")
        return page

    yield open_file
    context.close()
    assert faults == []
