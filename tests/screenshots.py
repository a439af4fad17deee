"""`make screenshots` renews the manual's pictures, from the demo and from the tutorial."""

import io
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from tests.browser.conftest import NAMES
from tests.manual import follow_tutorial
from tests.processes import ROOT, Site

WIDTH = 1440
# Each picture's role, the links that lead to it from this address, and its height.
DEMO_PICTURES = {
    "current-plan": ("Manager", "/orgs/northwind-games/usage/", [], 1010),
    "usage-by-day": ("Manager", "/orgs/juniper-market/usage/?by=day#usage", [], 800),
    "usage-by-app": ("Manager", "/orgs/juniper-market/usage/?by=app#usage", [], 970),
    "usage-history": ("Manager", "/orgs/juniper-market/usage/history/", [], 700),
    "portfolio": ("Sales", "/sales/", [], 900),
    "events": ("Operations", "/orgs/juniper-market/apps/", ["Events of Juniper iOS"], 720),
}
TUTORIAL_HEIGHTS = {"tutorial-overage": 1190, "tutorial-contract": 930, "tutorial-amendment": 800}


def save(page, name, height):
    page.set_viewport_size({"width": WIDTH, "height": height})
    page.mouse.move(0, 0)
    page.wait_for_timeout(1000)  # For the chart, and for the editor's preview.
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    # 256 colours look the same, in a third of the bytes.
    picture.quantize(dither=Image.Dither.NONE).save(
        ROOT / f"docs/pictures/{name}.png", optimize=True
    )


def picture_demo(browser, folder):
    with Site(folder, DATABASE_URL="").serving("--demo") as site:
        for name, (role, address, links, height) in DEMO_PICTURES.items():
            page = browser.new_page(base_url=site.url, viewport={"width": WIDTH, "height": height})
            page.goto(address)
            page.get_by_role("button", name=role).first.click()
            page.wait_for_url(lambda url: "login" not in url)
            page.goto(address, wait_until="networkidle")
            for link in links:
                page.get_by_role("link", name=link).click()
            save(page, name, height)


def picture_tutorial(browser, folder):
    with Site(folder, DATABASE_URL="", REDIS_URL="").serving() as site:
        page = browser.new_page()

        def take_picture(name):
            page.evaluate("document.activeElement.blur(); scrollTo(0, 0)")
            save(page, name, TUTORIAL_HEIGHTS.get(name, 640))

        follow_tutorial(page, site, take_picture)


if __name__ == "__main__":
    with sync_playwright() as playwright:
        path = next(filter(None, map(shutil.which, NAMES)))
        chromium = playwright.chromium.launch(executable_path=path)
        for take_pictures in (picture_demo, picture_tutorial):
            with tempfile.TemporaryDirectory() as scratch:
                take_pictures(chromium, Path(scratch))
