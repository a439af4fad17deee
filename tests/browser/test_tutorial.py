import pytest
from playwright.sync_api import expect

from tests.helpers import parse_csv
from tests.manual import follow_tutorial


@pytest.mark.subprocess
def test_the_tutorial_ends_with_the_invoices_that_it_promises(browser, migrated_site):
    with migrated_site.serving() as site, browser.new_context() as context:
        page, seen = context.new_page(), {}

        def look(picture):
            seen[picture] = " ".join(page.locator("main").inner_text().split())

        invoices = parse_csv(follow_tutorial(page, site, look))
        expect(page.locator("main")).to_contain_text("50.00 USD")
    assert "90% of the limit" in seen["tutorial-overage"]
    assert "12,500 10,000 +2,500" in seen["tutorial-overage"]
    assert sum(float(invoice["amount"]) for invoice in invoices) == 300
    assert [each["amount"] for each in invoices if each["kind"] == "overage"] == ["50.00"]
