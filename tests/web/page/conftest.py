import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import lacking

pytest.register_assert_rewrite("tests.web.page.driver")
from tests.web.page.driver import Page  # noqa: E402

_OFFLINE = """--disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync"""


@pytest.fixture(scope="module")
def browser():
    """For one module at a time: while Playwright runs, no other event loop can."""
    program = os.environ.get("CHROMIUM") or shutil.which("chromium")
    if not program:
        lacking("needs Chromium on PATH or in CHROMIUM (Debian: chromium)")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_OFFLINE.split())


@pytest.fixture
def open_page(browser, server):
    """Every test also checks that the page threw nothing, broke no policy and stayed at home."""
    pages = []

    def new(at=server, locale="en-GB", **settings):
        pages.append(Page(browser.new_context(locale=locale, **settings), at.url))
        return pages[-1]

    yield new
    for page in pages:
        page.tab.context.close()
        assert page.faults == []


@pytest.fixture
def page(open_page):
    return open_page()
