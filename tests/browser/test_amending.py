import pytest
from playwright.sync_api import expect

from tests.browser.test_selling import press
from tests.sales.helpers import url

PRICED = {"meter": "emails", "overage_price": "1", "invoice_from": "2025-01-01"}


def traces(page, name):
    page.wait_for_selector(".barlayer .point", state="attached")
    script = "name => document.getElementById('chart').data.filter(each => each.name === name)"
    return page.evaluate(script, name)


@pytest.fixture
def sales(people, signed_in):
    return signed_in("sales")


def test_amending_a_monthly_contract_from_today(sales, signed_in, operator):
    operator.contracts(PRICED | {"limit": 100, "fee": 300})
    operator.totals({"2025-05": 130, "2025-06": 150}, "emails")
    operator.run("run_daily")
    sales.goto(url())
    press(sales, "Amend", "link")
    press(sales, "Today")
    expect(sales.get_by_label("Takes effect on")).to_have_value("2025-06-15")
    expect(sales.locator("#fields")).not_to_have_attribute("inert", "")
    sales.get_by_label("Monthly fee (USD)").fill("600")
    sales.get_by_label("Usage limit").fill("400")
    expect(sales.locator("#preview")).to_contain_text("Total 3,680.00 USD 7,200.00 USD")
    press(sales, "Save amendment")
    expect(sales.locator("main")).to_contain_text("Total to be issued 160.00 USD")
    press(sales, "Confirm and save")
    expect(sales.get_by_role("region", name="Timeline")).to_contain_text("Emails limit: 100 → 400")
    operator.run("run_daily")

    admin = signed_in("admin")
    admin.goto("/orgs/acme/usage/")
    (limit,) = traces(admin, "Usage limit")
    assert limit["x"][limit["y"].index(400)] == pytest.approx(4.5 + 14 / 30)
    expect(admin.locator(".annotation")).to_have_text("Amended Jun 15")
    expect(admin.locator("#period-2025-05-01")).to_contain_text("+30")
    expect(admin.locator("#period-2025-06-01")).to_contain_text("+40")
    press(admin, "Invoices", "link")
    expect(admin.get_by_role("row").filter(has_text="Fee adjustment")).to_contain_text("160.00 USD")


def test_topping_up_an_annual_contract(sales, signed_in, operator):
    operator.contracts(PRICED | {"bucket": "year", "limit": 1000, "fee": 365})
    operator.totals({f"2025-0{month}": 400 for month in range(1, 7)}, "emails")
    operator.run("run_daily")
    sales.goto(url("amend/"))
    sales.get_by_label("Takes effect on").fill("2025-05-01")
    expect(sales.locator("#fields")).not_to_have_attribute("inert", "")
    sales.get_by_label("Yearly fee (USD)").fill("730")
    sales.get_by_label("Usage limit").fill("5,000")
    press(sales, "Add a meter")
    new = sales.get_by_role("group", name="A new meter")
    new.get_by_label("Meter", exact=True).select_option("sms_messages")
    new.get_by_label("Usage limit").fill("50")
    press(sales, "Save amendment")
    expect(sales.locator("main")).to_contain_text("Total to be issued −155.00 USD")
    press(sales, "Confirm and save")
    operator.run("run_daily")

    admin = signed_in("admin")
    admin.goto("/orgs/acme/usage/")
    (red,) = traces(admin, "Over the limit")
    assert red["x"] == [1.5, 2, 3]
    expect(admin.locator("#usage")).to_contain_text("3,200 left")
    press(admin, "Invoices", "link")
    expect(admin.get_by_role("row").filter(has_text="Fee adjustment")).to_contain_text("245.00 USD")
    expect(admin.get_by_role("row").filter(has_text="Overage adjustment")).to_contain_text(
        "−400.00"
    )
