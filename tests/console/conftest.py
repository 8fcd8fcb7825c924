import shutil
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.console.deployment import Deployment

TIMEOUT_MS = 90_000
# Chromium reaches nothing but loopback.
FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--disable-gpu",
]


# Not for the whole session: while Playwright is open, other tests could not run an event loop.
@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    expect.set_options(timeout=TIMEOUT_MS)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium, args=FLAGS) as browser,
    ):
        yield browser


@pytest.fixture
def new_page(browser):
    """Opens a page in a browser context of its own, which shares nothing with another."""
    errors = []

    def open_page(width=1280, height=800, **options):
        size = {"width": width, "height": height}
        context = stack.enter_context(browser.new_context(viewport=size, reduced_motion="reduce", **options))
        context.set_default_timeout(TIMEOUT_MS)
        page = context.new_page()
        page.on("pageerror", lambda error: errors.append(error.stack))
        page.on("console", lambda message: "Content Security" in message.text and errors.append(message.text))
        return page

    with ExitStack() as stack:
        yield open_page
    assert not errors


@pytest.fixture
def page(new_page):
    return new_page()


@pytest.fixture(scope="session")
def _shared_deployment(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("console")) as deployment:
        yield deployment


@pytest.fixture
def deployment(_shared_deployment):
    yield _shared_deployment
    _shared_deployment.clear()
