"""The money on the Sales pages."""

from collections import Counter
from decimal import Decimal

import pytest

from billing.models import Invoice
from sales.money import Money
from tests.helpers import parse_csv

BILLED = {"invoice_from": "2025-01-01", "overage_price": "0.335"}


@pytest.fixture(autouse=True)
def _customers(people, operator):
    operator.contracts(
        BILLED | {"fee": 100, "end": "2025-07-31"},
        BILLED | {"contract_id": "G", "organization": "globex", "fee": 900, "fee_per": "quarter"},
        BILLED | {"contract_id": "H", "organization": "hooli", "fee": 7000, "currency": "JPY"},
        {"contract_id": "D", "start": "2025-08-01", "draft": "yes"},
    )
    operator.totals({"2025-04": 13})
    operator.run("run_daily")
    operator.totals({"2025-04": 14, "2025-06": 15})
    operator.totals({"2025-06": 21}, org="globex")
    operator.totals({"2025-06": 110}, org="hooli")


def totals(client, query=""):
    return client.get(f"/sales/{query}").context["totals"]


def test_the_totals_are_the_sum_of_the_rows(as_):
    client = as_("sales")
    assert totals(client) == [
        Money("JPY", 84000, 34, 0),
        Money("USD", 4800, Decimal("0.33") + Decimal("1.68") + Decimal("3.69"), 1200),
    ]
    for query in ("", "?q=glob", "?show=ending"):
        fees, overage = Counter(), Counter()
        for row in parse_csv(client.get(f"/sales/portfolio.csv{query}").content.decode()):
            fees[row["currency"]] += Decimal(row["yearly_fees"])
            overage[row["currency"]] += Decimal(row["uninvoiced_overage"])
        assert {each.currency: each.yearly_fees for each in totals(client, query)} == fees
        assert {each.currency: each.uninvoiced_overage for each in totals(client, query)} == overage


def test_the_overage_shown_is_what_is_later_invoiced(as_, operator, clock):
    shown = {each.currency: each.uninvoiced_overage for each in totals(as_("sales"))}
    last_number = Invoice.objects.last().number
    clock("2025-07-09 15:00")
    operator.run("run_daily")
    later = Invoice.objects.filter(number__gt=last_number, charge__startswith="overage")
    assert later.totals_by_currency() == shown
    assert [each.uninvoiced_overage for each in totals(as_("sales"))] == [0, 0]


def test_a_waiver_shows_at_once(as_, operator):
    client = as_("sales")
    assert totals(client, "?q=hooli")[0].uninvoiced_overage == 34
    contract = Invoice.objects.filter(currency="JPY").first().contract
    url = f"/sales/orgs/hooli/contracts/{contract.pk}/waive/"
    client.post(url, {"charge": "overage:2025-06", "reason": "Goodwill"})
    assert totals(client, "?q=hooli")[0].uninvoiced_overage == 0


def test_an_organizations_page_opens_with_its_usage_and_money(as_):
    page = as_("sales").get("/sales/orgs/acme/").text.partition('id="contracts"')[0]
    for text in ("1,200.00 USD", "2.01 USD", "15 of 10 MAU", "Renewal drafted", "0; 14; 0; 15"):
        assert text in page
