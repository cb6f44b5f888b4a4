"""The page's server in a process of its own, and a real browser."""

import shutil
import subprocess
from contextlib import contextmanager

import pytest

from tests.support import LABRIG


@pytest.fixture
def ui():
    """Return a context manager that starts `labrig ui` in the test's folder, and gives its address and process."""

    @contextmanager
    def started():
        command = [*LABRIG, "ui", "--no-browser"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
            try:
                yield process.stdout.readline().strip(), process
            finally:
                process.kill()

    return started


@pytest.fixture(scope="module")
def browser():
    """Launch an installed Chromium-based browser, or skip the test."""
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome", "msedge"))), None)
    if not path:
        pytest.skip("no browser is installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path)
        yield launched
        launched.close()


@pytest.fixture
def page(browser):
    """Open a tab. The test fails if a script throws an error, or if anything is asked of another computer."""
    script_errors = []
    urls = []
    tab = browser.new_page(viewport={"width": 1366, "height": 768})
    tab.on("pageerror", lambda error: script_errors.append(error))
    tab.on("request", lambda request: urls.append(request.url))
    yield tab
    tab.close()
    foreign_urls = [url for url in urls if "127.0.0.1" not in url and url != "about:blank"]
    assert script_errors == []
    assert foreign_urls == []
