import shutil
import subprocess
from contextlib import contextmanager

import pytest

from tests.support import LABRIG


@pytest.fixture
def ui():
    """Starts `labrig ui` in the test's folder, and gives its address and its process."""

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
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome", "msedge"))), None)
    if not path:
        pytest.skip("no browser is installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield (browser := playwright.chromium.launch(executable_path=path))
        browser.close()


@pytest.fixture
def page(browser):
    page, errors = browser.new_page(viewport={"width": 1366, "height": 768}), []
    page.on("pageerror", lambda error: errors.append(error))
    page.on(
        "request",
        lambda request: errors.extend(
            [request.url] * ("127.0.0.1" not in request.url and request.url != "about:blank")
        ),
    )
    yield page
    page.close()
    assert not errors
