from playwright.sync_api import expect

from tests.browser.test_usage import RED, drawn
from tests.helpers import PASSWORD

BARS = ".barlayer .point path"


def press(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).click()


def choose_password(page, button):
    page.locator("[name=password1]").fill(PASSWORD)
    page.locator("[name=password2]").fill(PASSWORD)
    press(page, button)


def test_from_an_empty_site_to_a_renewal(new_page, operator, settings):
    settings.EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    sales, admin = new_page(), new_page()
    sales.goto(operator.run("add_staff sales@example.com --role sales").data.strip())
    choose_password(sales, "Set password and sign in")
    expect(sales.locator("main")).to_contain_text("No organizations yet")

    press(sales, "New organization", "link")
    sales.get_by_label("Name").fill("Acme")
    press(sales, "Create organization")
    press(sales, "New contract", "link")
    sales.get_by_label("First day").fill("2025-01-01")
    sales.get_by_label("Last day").fill("2025-12-31")
    sales.get_by_label("Usage limit").fill("5M")
    sales.get_by_label("Data points per unit").fill("200")
    expect(sales.locator("#data-point-total")).to_have_text("1,000,000,000 per month")
    press(sales, "Save and activate")
    press(sales, "Acme", "link")
    sales.get_by_label("Email").fill("admin@example.com")
    press(sales, "Invite")
    operator.totals({"2025-02": 4_000_000, "2025-03": 5_500_000})

    admin.goto(sales.locator("#invitation-link").inner_text())
    choose_password(admin, "Accept the invitation")
    expect(admin.locator("main")).to_contain_text("MAU 5M / month")
    assert drawn(admin, BARS, "fill").count(RED) == 1

    press(sales, "Contracts", "link")
    press(sales, "ABR-000001", "link")
    press(sales, "Correct", "link")
    sales.get_by_label("Usage limit").fill("6,000,000")
    expect(sales.get_by_role("table", name="Past overage")).to_contain_text("500,000")
    press(sales, "Save correction")
    press(sales, "Renew", "link")
    press(sales, "Save and activate")
    expect(sales.locator("main")).to_contain_text("ABR-000002 is saved")

    admin.reload()
    assert RED not in drawn(admin, BARS, "fill")
    press(admin, "Usage History", "link")
    upcoming = admin.get_by_role("region", name="Contract ABR-000002")
    expect(upcoming).to_contain_text("Dec 31, 2026 Upcoming ABR-000002 Growth Plan MAU 6M")


def test_the_editor_offers_only_what_the_plan_allows(people, signed_in):
    page = signed_in("sales")
    page.goto("/sales/orgs/acme/contracts/new/")
    page.get_by_label("Usage limit").fill("5M")
    page.get_by_label("Data points per unit").fill("100")
    for plan, points in (("deeplink", []), ("growth", ["100"]), ("deeplink", [])):
        page.get_by_label("Plan", exact=True).select_option(plan)
        expect(page.get_by_label("Data points per unit")).to_have_count(len(points))
        assert [box.input_value() for box in page.get_by_label("Data points per").all()] == points
    expect(page.get_by_label("Pricing Bucket").locator("option")).to_have_text(["Monthly"])
    expect(page.get_by_label("Meter").locator("option")).to_have_text(["MAU", "MAU (2+ events)"])
    expect(page.get_by_label("Data points per unit")).to_have_count(0)
    expect(page.get_by_role("button", name="Add a meter")).to_have_count(0)

    press(page, "Add a later limit")
    expect(page.get_by_label("Usage limit")).to_have_count(2)
    press(page, "Remove this later limit")
    expect(page.get_by_label("Usage limit")).to_have_count(1)
    expect(page.get_by_label("Usage limit")).to_have_value("5M")
