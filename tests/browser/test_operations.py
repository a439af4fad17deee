from playwright.sync_api import expect

from usage import tasks
from usage.models import UsageImport


def test_uploading_correcting_the_mapping_and_following_the_import(people, operator, signed_in):
    operator.contracts()
    page = signed_in("operations")
    page.get_by_role("link", name="Imports").click()
    page.get_by_label("A file of").set_input_files(
        operator.file("When;event;device\n31.01.2025;open;007")
    )
    page.get_by_role("button", name="Upload and preview").click()
    page.get_by_label("Organization", exact=True).select_option("acme")
    page.get_by_label("App", exact=True).fill("shop")
    page.get_by_label("Column event").select_option(label="Device")
    expect(page.get_by_label("Column device")).to_have_value("-device")
    page.get_by_label("Event name").fill("open")
    expect(page.get_by_role("region", name="First rows", exact=True)).to_contain_text(
        "2025-01-31 00:00:00"
    )
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.get_by_role("status")).to_have_text("Waiting for a worker…")
    tasks.run_upload(UsageImport.objects.ready_to_run().get().pk)
    expect(page.get_by_role("region", name="Result")).to_contain_text("Created the app shop")


def test_the_api_reference_is_served_from_here(new_page):
    page = new_page()
    page.goto("/api/v1/")
    expect(page.locator(".opblock-summary-path").filter(has_text="/entitlements")).to_be_visible()
