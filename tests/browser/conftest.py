import os
import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

NAMES = ("chromium", "chromium-browser", "google-chrome")


@pytest.fixture(scope="module")
def browser():
    if not (path := next(filter(None, map(shutil.which, NAMES)), None)):
        stop = pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip
        stop(f"Browser tests need one of these on PATH: {', '.join(NAMES)}.")
    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")  # Playwright runs a loop in this thread.
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def new_page(browser, live_server, operator, settings):
    """Opens a browser of its own. A script error or a forbidden request fails the test."""
    settings.SITE_URL = live_server.url
    problems, contexts = [], []

    def block(route):
        if route.request.frame.url.startswith(live_server.url):
            problems.append(route.request.url)
        route.abort()

    def open_page():
        contexts.append(
            browser.new_context(base_url=live_server.url, timezone_id="America/Los_Angeles")
        )
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: problems.append(error))
        page.on(
            "console", lambda said: "Content Security" in said.text and problems.append(said.text)
        )
        page.route(re.compile(r"^https?://(?!localhost:)"), block)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert problems == []


@pytest.fixture
def sign_in(as_, live_server):
    def give_session(page, role):
        session = as_(role).cookies["sessionid"].value
        page.context.add_cookies([{"name": "sessionid", "value": session, "url": live_server.url}])

    return give_session


@pytest.fixture
def signed_in(new_page, sign_in):
    def open_home(role):
        sign_in(page := new_page(), role)
        page.goto("/")
        return page

    return open_home
