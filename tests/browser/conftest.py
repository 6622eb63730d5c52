"""A real Chromium for `make browser`. `make test` leaves this folder out."""

import os
import shutil
from urllib.parse import urlsplit

import pytest

BROWSERS = ("chromium", "chromium-browser", "google-chrome")


@pytest.fixture(scope="session")
def browser():
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        pytest.exit('Playwright is missing: pip install -e ".[browser]"', 1)
    names = [os.environ["CHROMIUM"]] if os.environ.get("CHROMIUM") else BROWSERS
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.exit("Chromium is missing: apt install chromium, or set CHROMIUM to its path.", 1)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def open_page(browser):
    """`open_page(url, **options)` gives a page that can reach only files and 127.0.0.1.

    The options are those of Playwright's `new_context`. The test fails if the console shows an
    error, unless `quiet=False`, or if the page asks for anything on the network.
    """
    contexts, faults = [], []

    def only_local(route):
        url = urlsplit(route.request.url)
        if url.scheme == "file" or url.hostname == "127.0.0.1":
            return route.continue_()
        faults.append(f"asked for {route.request.url}")
        return route.abort()

    def open_page(url, quiet=True, **options):
        contexts.append(browser.new_context(**options))
        contexts[-1].route("**/*", only_local)
        page = contexts[-1].new_page()
        if quiet:
            page.on("console", lambda line: line.type == "error" and faults.append(line.text))
            page.on("pageerror", lambda error: faults.append(error.message))
        page.goto(url)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []
