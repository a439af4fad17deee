from playwright.sync_api import expect

from contracts.models import Contract
from tests.browser.test_selling import press
from usage.models import UsageImport


def test_selling_a_plan_of_data_points_alone(people, signed_in, sign_in):
    page = signed_in("operations")
    page.goto("/operations/plans/new/")
    page.get_by_label("Name", exact=True).fill("Events")
    page.get_by_label("Code").fill("GROWTH")
    page.get_by_label("Meter", exact=True).select_option(label="Data Point")
    page.get_by_label("Default limit").fill("1M")
    press(page, "Save plan")
    expect(page.get_by_label("Code")).to_have_attribute("aria-invalid", "true")
    page.get_by_label("Code").fill("events")
    press(page, "Save plan")
    expect(page.get_by_role("link", name="Events", exact=True)).to_be_visible()

    sign_in(page, "sales")
    page.goto("/sales/orgs/acme/contracts/new/")
    page.get_by_label("Plan", exact=True).select_option("events")
    expect(page.get_by_label("Meter", exact=True)).to_have_value("data_points")
    page.get_by_label("Usage limit").fill("2M")
    expect(page.locator("#preview")).to_contain_text("2M")
    with page.expect_navigation():
        page.locator("button[value=save]").click()
    [allowance] = Contract.objects.get().terms.allowances
    assert (allowance.meter.code, allowance.limit) == ("data_points", 2_000_000)


def test_typing_through_a_previews_refresh_and_discarding_the_upload(people, operator, signed_in):
    page = signed_in("operations")
    page.goto("/operations/imports/")
    file = operator.file("time,event,device\n2025-01-31,open,a")
    page.get_by_label("A file of").set_input_files(file)
    press(page, "Upload and preview")
    app = page.get_by_label("App", exact=True)

    def type_and_wait_for_refresh(text):
        field = app.element_handle()
        page.keyboard.type(text)
        page.wait_for_function("field => !field.isConnected", arg=field)

    app.focus()
    type_and_wait_for_refresh("b ")
    page.keyboard.type("shop")
    page.keyboard.press("Home")
    type_and_wait_for_refresh("W")
    page.keyboard.type("e")
    expect(app).to_have_value("Web shop")

    page.once("dialog", lambda dialog: dialog.accept())
    press(page, "Discard")
    page.wait_for_url("**/imports/")
    assert not UsageImport.objects.exists()
