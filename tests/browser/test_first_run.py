"""From `serve` on an empty folder to a customer's page, with no other command."""

import re
import subprocess

import pytest
from playwright.sync_api import expect

from common.dates import utc_today
from tests.browser.test_selling import choose_password, press
from tests.helpers import PASSWORD
from tests.manual import open_menu_group
from tests.processes import Site

pytestmark = pytest.mark.subprocess
PATIENCE = {"timeout": 60_000}


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path, DATABASE_URL="", REDIS_URL="").serving() as running:
        yield running


def log_of_calls(folder, name):
    day = utc_today()
    rows = [f"{day} 00:00:0{n},Acme,{name}-{n},call,{n * 100}" for n in (1, 2, 3, 3)]
    path = folder / f"{name}.csv"
    path.write_text("\n".join(["created_at,customer,request_id,action,calls", *rows]))
    return path


def upload(page, path):
    page.get_by_label("A file of").set_input_files(path)
    press(page, "Upload and preview")


def test_one_founder_reaches_a_customers_page(browser, site, tmp_path):
    owner, admin = (browser.new_context(base_url=site.url).new_page() for _ in range(2))
    owner.goto("/")
    expect(owner.locator("main")).to_contain_text("Its set-up link is printed in the terminal")
    set_up_link = re.search(r"http\S+/setup/\S+", site.log.read_text())[0]
    owner.goto(set_up_link)
    owner.get_by_label("Your company’s name").fill("Nimbus")
    owner.get_by_label("Your email address").fill("founder@example.com")
    owner.get_by_label("Password").fill(PASSWORD)
    press(owner, "Set up the site")
    expect(owner.locator("main")).to_contain_text("0 of 6 done")
    assert admin.goto(set_up_link).status == 410

    press(owner, "New meter", "link")
    owner.get_by_label("Name", exact=True).fill("API calls")
    owner.get_by_label("Code").fill("api_calls")
    press(owner, "Save meter")

    press(owner, "Next: Make a plan", "link")
    owner.get_by_label("Name", exact=True).fill("Starter")
    owner.get_by_label("Code").fill("starter")
    owner.get_by_label("Meter", exact=True).first.select_option(label="API calls")
    owner.get_by_label("Default limit").first.fill("500")
    press(owner, "Save plan")

    press(owner, "Next: Add a customer", "link")
    owner.get_by_label("Name").fill("Acme")
    press(owner, "Create organization")

    press(owner, "Next: Enter a contract", "link")
    expect(owner.get_by_label("Plan", exact=True).locator("option")).to_have_text(
        ["Starter", "Custom Plan"]
    )
    press(owner, "Save and activate")

    press(owner, "Next: Bring in usage", "link")
    upload(owner, log_of_calls(tmp_path, "first"))
    chosen = owner.locator("#file-columns option:checked")
    expect(chosen).to_have_text(["Time", "Organization", "Event id", "Event name", "Quantity"])
    expect(owner.locator("#required")).to_contain_text("App: missing")
    owner.get_by_label("App", exact=True).fill("API")
    expect(owner.get_by_role("region", name="First rows", exact=True)).to_contain_text("first-3")
    press(owner, "Import")
    expect(owner.get_by_role("region", name="Result")).to_contain_text("Duplicates 1", **PATIENCE)

    press(owner, "Next: Invite the customer", "link")
    owner.get_by_label("Email").fill("admin@example.com")
    press(owner, "Invite")
    admin.goto(owner.locator("#invitation-link").inner_text())
    press(owner, "See the customer’s page", "link")
    expect(owner).to_have_url("/orgs/acme/usage/")

    choose_password(admin, "Accept the invitation")
    page = admin.locator("main")
    expect(page).to_contain_text("NIM-000001")
    expect(page).to_contain_text("API calls 500 / month")
    expect(page.locator(".tiles")).to_contain_text("600")
    expect(page).not_to_contain_text("Data Point")
    expect(admin.locator(".brand")).to_have_text("Nimbus")

    open_menu_group(owner, "Operations")
    press(owner, "Imports", "link")
    upload(owner, log_of_calls(tmp_path, "second"))
    expect(owner.locator("main")).to_contain_text("which had the same headings")
    expect(owner.get_by_label("App", exact=True)).to_have_value("API")

    press(owner, "Ingest keys", "link")
    owner.get_by_label("What it is for").fill("Gateway")
    owner.get_by_label("Sends events of").select_option(label="Acme: API")
    press(owner, "Make a key")
    subprocess.run(["sh", "-c", owner.locator("#curl").inner_text()], check=True, timeout=60)
    expect(owner.locator("[data-follows]")).to_contain_text("first event arrived", **PATIENCE)
