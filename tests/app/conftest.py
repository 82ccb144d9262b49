import shutil

import pytest

from tests.app.running import LISTENER, PATIENCE_SECONDS


@pytest.fixture(scope="module", autouse=True)
def _jobs_that_do_not_give_way():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BEERLIKE_NICENESS", "0")
        yield


@pytest.fixture(scope="module")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api")
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium")
    sync_api.expect.set_options(timeout=1000 * PATIENCE_SECONDS)
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


@pytest.fixture
def visit(browser):
    """Opens a link in a new tab of one browser. No script may fail, or break the content policy."""
    faults = []
    with browser.new_context(reduced_motion="reduce") as context:
        context.set_default_timeout(1000 * PATIENCE_SECONDS)
        context.add_init_script(LISTENER)
        context.on("weberror", lambda fault: faults.append(fault.error.stack))
        context.on("console", lambda said: "Content Security" in said.text and faults.append(said))

        def open_tab(link):
            page = context.new_page()
            page.on("dialog", lambda dialog: dialog.accept())
            page.goto(link)
            return page

        yield open_tab
    assert faults == []
