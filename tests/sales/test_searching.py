import pytest


@pytest.mark.parametrize("reference", ["ended-1", "LATER-2", "DRAFT-3"])
def test_the_portfolio_finds_any_of_a_customers_contracts(reference, operator, as_):
    operator.contracts(
        {"contract_id": "ENDED-1", "end": "2025-01-31"},
        {"contract_id": "LATER-2", "start": "2025-09-01"},
        {"contract_id": "DRAFT-3", "start": "2026-01-01", "end": "2026-12-31", "draft": "yes"},
    )
    rows = as_("sales").get("/sales/", {"q": reference}).context["portfolio_rows"]
    assert [row.organization.slug for row in rows] == ["acme"]


@pytest.mark.parametrize("path", ["/sales/invoices.csv", "/sales/invoices.zip"])
def test_an_invoice_search_with_its_dates_reversed_is_refused(path, operator, as_):
    operator.contracts({"fee": 1, "invoice_from": "2025-06-01"})
    operator.run("run_daily")
    dates = {"issued_from": "2025-06-16", "issued_until": "2025-06-15"}
    assert as_("sales").get(path, dates).status_code == 400
