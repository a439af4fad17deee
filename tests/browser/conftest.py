import os
import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

# The headless shell is Chromium without a window, and much the quickest.
NAMES = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
FLAGS = [
    "--disable-gpu",  # Without a graphics card, Chromium would spend its time imitating one.
    # No page stays open long enough to gain from optimizing scripts or collecting garbage early.
    "--js-flags=--no-opt --no-maglev --min-semi-space-size=64",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
]
OTHER_HOST = re.compile(r"https?://(?!localhost:)")
VIEWPORT = {"width": 1280, "height": 720}


@pytest.fixture(scope="package")
def browser():
    if not (path := next(filter(None, map(shutil.which, NAMES)), None)):
        stop = pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip
        stop(f"Browser tests need one of these on PATH: {', '.join(NAMES)}.")
    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")  # Playwright runs a loop in this thread.
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture(scope="package")
def idle_pages(browser):
    """Pages that earlier tests have finished with.

    A new page takes two seconds to open its window and compile plotly.js, so pages are used again.
    """
    return []


@pytest.fixture
def new_page(browser, idle_pages, live_server, operator, settings):
    """A blank page with its own cookies. A script error or a forbidden request fails the test."""
    settings.SITE_URL = live_server.url
    problems, pages = [], []

    # FLAGS keep such a request from leaving. `page.route` could too, but it turns the cache off.
    def on_request(request):
        if OTHER_HOST.match(request.url) and request.frame.url.startswith(live_server.url):
            problems.append(request.url)

    def on_error(error):
        problems.append(error)

    def on_console(message):
        if "Content Security" in message.text:
            problems.append(message.text)

    def open_page():
        if idle_pages:
            page = idle_pages.pop()
        else:
            options = {"base_url": live_server.url, "timezone_id": "America/Los_Angeles"}
            page = browser.new_context(viewport=VIEWPORT, **options).new_page()
        page.on("pageerror", on_error)
        page.on("console", on_console)
        page.on("request", on_request)
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        clear(page, live_server.url)
        page.remove_listener("pageerror", on_error)
        page.remove_listener("console", on_console)
        page.remove_listener("request", on_request)
        idle_pages.append(page)
    assert problems == []


def clear(page, origin):
    """Leaves nothing of one test for the next."""
    # `about:blank` would end the page's process, and with it the compiled plotly.js.
    page.goto(f"{origin}/static/icon.svg")
    page.unroute_all(behavior="ignoreErrors")
    page.set_viewport_size(VIEWPORT)
    page.mouse.move(0, 0)
    page.context.clear_cookies()
    devtools = page.context.new_cdp_session(page)
    devtools.send("Storage.clearDataForOrigin", {"origin": origin, "storageTypes": "all"})
    devtools.detach()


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
