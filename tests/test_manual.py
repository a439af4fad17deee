"""The manual's links, and its worked examples. `browser/test_tutorial.py` follows the tutorial."""

import re

import pytest

from billing.models import HeldAdjustment
from tests.helpers import parse_csv
from tests.manual import PAGES
from tests.messages import says
from tests.processes import ROOT

LINK = re.compile(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)")


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def test_every_link_leads_somewhere_and_every_page_and_picture_is_linked():
    broken, linked = [], set()
    for page in PAGES:
        for path, anchor in LINK.findall(page.read_text()):
            target = (page.parent / path).resolve() if path else page
            linked.add(target)
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []
    assert {*PAGES[1:], *(ROOT / "docs/pictures").iterdir()} - linked == set()


def table_under(page, heading):
    """The cells of the first table after a heading."""
    section = (ROOT / "docs" / page).read_text().partition(f" {heading}\n")[2]
    rows = re.search(r"(?:^\|.*\n)+", section, re.MULTILINE)[0].splitlines()[2:]
    return [[cell.strip() for cell in row.strip("|").split("|")] for row in rows]


def invoiced(operator, kind):
    operator.run("run_daily")
    rows = parse_csv(operator.run("invoice_report").data)
    return [row["amount"] for row in rows if row["kind"] == kind]


def test_the_examples_of_fees(operator, clock):
    clock("2025-09-01 12:00")
    billed = {"invoice_from": "2025-01-01"}
    quarterly = {"contract_id": "C-2", "start": "2025-07-01", "end": "2025-08-31"}
    operator.contracts(
        billed | {"fee": 310, "start": "2025-01-15", "end": "2025-01-31"},
        billed | quarterly | {"fee": 920, "fee_per": "quarter"},
    )
    assert invoiced(operator, "fee") == [row[-1] for row in table_under("invoices.md", "Fees")]


@pytest.mark.parametrize("row", table_under("invoices.md", "Overage"), ids=str)
def test_the_examples_of_prices(row, operator):
    price, currency, per = re.match(r"(\S+) (\w+) (?:each|per (\S+))", row[1]).groups()
    terms = {"overage_price": price, "currency": currency, "price_per": per or 1}
    operator.contracts(terms | {"end": "2025-01-31", "invoice_from": "2025-01-01"})
    operator.totals({"2025-01": 10 + int(row[0])})
    assert [f"{amount} {currency}" for amount in invoiced(operator, "overage")] == [row[-1]]


@pytest.mark.parametrize(
    "row", table_under("invoices.md", "Contracts that are entered late"), ids=str
)
def test_the_examples_of_late_contracts(row, operator, clock):
    entered, has_invoices, first_month, unbilled = row
    if has_invoices == "Yes":
        clock("2024-12-01 12:00")
        operator.contracts(
            {"contract_id": "C-0", "start": "2024-12-01", "end": "2024-12-31", "fee": 1}
        )
        operator.run("run_daily")
    clock({"January 20": "2025-01-20", "March 10": "2025-03-10"}[entered] + " 12:00")
    told = operator.contracts({"fee": 100}).told
    assert (says(told, "not_billed", amount=f"{unbilled} USD")) == (unbilled != "0.00")
    clock("2025-04-01 15:00")
    months_billed = {"January": 4, "April": 1}[first_month]
    assert invoiced(operator, "fee").count("100.00") == months_billed


def test_the_example_of_ending_early(operator, clock):
    clock("2025-09-22 12:00")
    yearly = {"fee": 3650, "fee_per": "year", "invoice_from": "2025-01-01"}
    operator.contracts(yearly)
    operator.run("run_daily")
    operator.contracts(yearly | {"end": "2025-09-22"})
    assert invoiced(operator, "adjustment") == ["-1000.00"]
    assert not HeldAdjustment.objects.exists()


def test_the_example_of_a_renewal_in_mid_month(operator):
    operator.contracts(
        {"meter": "emails", "limit": 1000, "start": "2025-03-01", "end": "2025-03-14"},
        {"meter": "emails", "limit": 2000, "start": "2025-03-15", "contract_id": "C-2"},
    )
    operator.load("date,meter,quantity\n2025-03-10,emails,1100\n2025-03-20,emails,1200")
    shown = [row[3:] for row in table_under("counting.md", "A renewal in mid-month")]
    figures = [(row["usage"], row["cumulative"], row["overage"]) for row in operator.report()[:2]]
    assert [[f"{int(each):,}" for each in row] for row in figures] == shown
