from playwright.sync_api import expect

from sales.models import LimitRequest
from tests.browser.test_selling import press
from tests.sales.helpers import url

YEARLY = {"bucket": "year", "fee": 3650}


def test_a_request_for_data_points_becomes_an_upsell_next_month(signed_in, as_, operator):
    operator.contracts({"plan": "growth", "limit": 1000, "data_points_per_unit": 100, "fee": 300})
    as_("admin").post("/orgs/acme/usage/ask/?meter=data_points", {"limit": "300,000"})
    sales = signed_in("sales")
    sales.goto(LimitRequest.objects.get().get_absolute_url())
    expect(sales.get_by_label("Data points per unit")).to_have_value("300")
    press(sales, "Next month")
    expect(sales.locator("#fields")).not_to_have_attribute("inert", "")
    sales.get_by_label("Monthly fee (USD)").fill("500")
    expect(sales.locator("#preview")).to_contain_text("Change in later fees 1,200.00 USD")
    press(sales, "Save amendment")
    july = sales.get_by_role("row").filter(has_text="Jul 1, 2025")
    expect(july).to_contain_text("300.00 USD 500.00 USD")
    press(sales, "Confirm and save")
    expect(sales.get_by_role("region", name="Timeline")).to_contain_text("100,000 → 300,000")


def test_a_late_contract_is_ended_with_its_renewal(signed_in, operator):
    renewal = {"contract_id": "C-2", "start": "2026-01-01", "end": "2026-12-31"}
    operator.contracts(YEARLY, YEARLY | renewal)
    sales = signed_in("sales")
    sales.goto(url("end/"))
    sales.get_by_label("New last day").fill("2025-09-22")
    sales.get_by_label("Cancel the renewal").check()
    press(sales, "End the contract")
    expect(sales.locator("main")).to_contain_text("Total waiting for approval −1,000.00 USD")
    expect(sales.locator("main")).to_contain_text("Change in later fees −3,650.00 USD")
    press(sales, "Confirm and save")
    press(sales, "Renew", "link")
    expect(sales.get_by_label("Contract ID")).to_have_value("C-2")
