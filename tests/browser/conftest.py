import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.stack import PATIENCE_SECONDS

# Without these Chromium calls its makers' servers at every start.
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


@pytest.fixture(scope="session")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    executable = next(filter(None, map(shutil.which, names)), None)
    assert executable, "The browser tests need Chromium on PATH."
    expect.set_options(timeout=1000 * PATIENCE_SECONDS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=QUIET)


@pytest.fixture
def visit(browser):
    """Opens a page as a new visitor. It must not throw, break its policy or leave its address."""
    contexts, faults = [], []

    def open_page(origin, path="/"):
        def on_request(request):
            if not request.url.startswith((f"{origin}/", "blob:", "data:")):
                faults.append(f"Asked for {request.url}")

        def on_console(message):
            # Chromium logs each refused request, which some tests provoke.
            if message.type == "error" and not message.text.startswith("Failed to load resource"):
                faults.append(message.text)

        contexts.append(browser.new_context(reduced_motion="reduce"))
        contexts[-1].set_default_timeout(1000 * PATIENCE_SECONDS)
        page = contexts[-1].new_page()
        page.on("request", on_request)
        page.on("console", on_console)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(origin + path)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture
def page(visit, service_url):
    return visit(service_url)
