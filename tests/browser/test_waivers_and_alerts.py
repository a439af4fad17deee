from playwright.sync_api import expect

from alerts.models import AlertSettings
from tests.browser.test_selling import press

TERMS = {"overage_price": "1", "invoice_from": "2025-01-01", "end": "2025-01-31"}


def test_late_usage_is_alerted_held_waived_and_billed_after_all(acme, operator, clock, signed_in):
    AlertSettings.objects.create(organization=acme, thresholds=[75, 100])
    operator.contracts(TERMS)
    operator.totals({"2025-01": 5})
    operator.run("run_daily")
    clock("2025-09-20 12:00")
    operator.totals({"2025-01": 25})

    page = signed_in("sales")
    main = page.locator("main")
    page.get_by_label("Search").fill("C-1")  # It has ended.
    page.keyboard.press("Enter")
    page.wait_for_url("**q=C-1")
    press(page, "Acme", "link")
    main.get_by_role("link", name="C-1").first.click()
    main.get_by_role("link", name="Approvals").click()
    expect(main).to_contain_text("Acme: 15.00 USD")
    page.get_by_label("To waive it instead").fill("Our fault")
    press(page, "Waive")
    expect(main).to_contain_text("Nothing waits")

    operator.contracts(TERMS | {"currency": "EUR"})
    page.goto(f"/sales/orgs/acme/contracts/{acme.contracts.get().pk}/")
    expect(main).not_to_contain_text("15.00 EUR")
    press(page, "Take back", "link")
    expect(main).to_contain_text("15.00 EUR for Jan 2025")
    press(page, "Take back the waiver")
    expect(main).to_contain_text("Taken back by sales@example.com")
    expect(main).to_contain_text("Total to be issued 15.00 EUR")

    operator.run("run_daily")
    page.goto("/orgs/acme/alerts/history/")
    titles = main.locator("li strong")
    expect(titles).to_contain_text(["went over its MAU limit for Jan 2025", "75%"])

    page.goto("/sales/invoices/?issued_from=2025-09-01&issued_until=2025-08-01")
    expect(page.get_by_label("Issued until")).to_have_attribute("aria-invalid", "true")
