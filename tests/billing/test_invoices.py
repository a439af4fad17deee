import io
from collections import Counter
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal

import pytest
from django.core.management import CommandError
from django.utils import timezone
from hypothesis import given, settings
from hypothesis import strategies as st
from pypdf import PdfReader

from billing import issuing
from billing.models import HeldAdjustment, Invoice, Waiver
from contracts.models import Contract
from operations.daily.run import run_daily
from tests.billing.helpers import line_amounts
from tests.helpers import at_once, parse_csv, rolled_back
from usage.models import UsageImport

PRICED = {"fee": 310, "overage_price": "0.5", "invoice_from": "2025-01-01"}
JANUARY = PRICED | {"end": "2025-01-31"}
APPROVE = {"action": "approve", "amount": "10.00"}


def invoiced(operator):
    operator.run("run_daily")
    rows = parse_csv(operator.run("invoice_report --org acme").data)
    return [(row["kind"], row["amount"]) for row in rows]


def test_a_contract_without_prices_is_not_invoiced(operator):
    operator.contracts()
    assert invoiced(operator) == []


@pytest.mark.parametrize(("start", "fees"), [("2025-05-15", 2), ("2025-05-14", 0)])
def test_a_contract_entered_late_is_invoiced_from_that_day(start, fees, operator):
    operator.contracts({"fee": 100, "start": start})
    assert len(invoiced(operator)) == fees


def test_ending_early_credits_the_fee_by_days(operator):
    annual = PRICED | {"bucket": "year", "fee": 3650, "overage_price": ""}
    operator.contracts(annual)
    operator.run("run_daily")
    operator.contracts(annual | {"end": "2025-06-30"})
    assert invoiced(operator) == [("fee", "3650.00"), ("adjustment", "-1840.00")]


def test_a_change_of_currency_credits_the_old_and_invoices_the_new(operator):
    operator.contracts(JANUARY | {"overage_price": ""})
    operator.run("run_daily")
    operator.contracts(JANUARY | {"overage_price": "", "currency": "KWD"})
    assert sorted(invoiced(operator)) == [
        ("adjustment", "-310.00"),
        ("fee", "310.00"),
        ("fee", "310.000"),
    ]


def test_large_amounts_stay_exact(operator):
    operator.contracts(JANUARY | {"fee": "", "limit": 0, "overage_price": "0.00000101"})
    operator.totals({"2025-01": 2**63 - 1})
    assert invoiced(operator) == [("overage", "9315605757223.32")]


@pytest.fixture
def held(people, operator, clock):
    """January's overage was invoiced at 5.00. Over 90 days later, late data makes it 15.00."""
    operator.contracts(JANUARY | {"fee": ""})
    operator.totals({"2025-01": 20})
    operator.run("run_daily")
    clock("2025-09-14 15:00")
    operator.totals({"2025-01": 40})
    assert invoiced(operator) == [("overage", "5.00")]
    return f"/sales/approvals/{HeldAdjustment.objects.get().pk}/"


def test_an_old_invoices_adjustment_is_issued_once_approved(held, as_, operator):
    assert "10.00 USD" in as_("sales").get("/sales/approvals/").text
    for _ in range(2):
        as_("sales").post(held, APPROVE)
    assert invoiced(operator) == [("overage", "5.00"), ("adjustment", "10.00")]


def test_an_adjustment_that_has_changed_is_not_approved_unseen(held, as_, operator):
    operator.totals({"2025-01": 50})
    assert "has changed" in as_("sales").post(held, APPROVE, follow=True).text
    assert Invoice.objects.count() == 1


def test_what_is_waived_is_neither_billed_nor_credited_later(held, as_, operator):
    as_("sales").post(held, {"action": "waive", "reason": "Our fault", "amount": "10.00"})
    operator.run("undo_import", UsageImport.objects.latest("pk").pk)
    assert (invoiced(operator), HeldAdjustment.objects.count()) == ([("overage", "5.00")], 0)
    operator.totals({"2025-01": 42})
    operator.run("run_daily")
    assert HeldAdjustment.objects.get().amount == Decimal("1.00")


def test_waiving_a_period_credits_it_for_good(held, as_, operator):
    url = f"/sales/orgs/acme/contracts/{Contract.objects.get().pk}/waive/"
    page = as_("sales").post(url, {"charge": "overage:2025-01", "reason": "Goodwill"}, follow=True)
    assert "Goodwill" in page.text
    operator.totals({"2025-01": 400})
    assert invoiced(operator) == [("overage", "5.00"), ("adjustment", "-5.00")]
    assert not HeldAdjustment.objects.exists()


@pytest.mark.django_db(transaction=True)
def test_runs_at_once_issue_nothing_twice(operator):
    operator.contracts(*(PRICED | {"contract_id": name, "organization": name} for name in "ABC"))
    assert at_once(*[lambda: run_daily(timezone.now())] * 3) == [[], [], []]
    assert [invoice.number for invoice in Invoice.objects.all()] == list(range(1, 3 * (6 + 5) + 1))


def test_a_run_that_dies_midway_leaves_no_gap(operator, monkeypatch):
    operator.contracts(*(PRICED | {"contract_id": name, "organization": name} for name in "AB"))
    issue = issuing._issue

    def issue_then_die(tally, now):
        if issue(tally, now).number == 15:
            raise SystemExit

    with monkeypatch.context() as patch, pytest.raises(SystemExit):  # noqa: PT012
        patch.setattr(issuing, "_issue", issue_then_die)
        operator.run("run_daily")
    assert Invoice.objects.count() == 11
    operator.run("run_daily")
    assert [invoice.number for invoice in Invoice.objects.all()] == list(range(1, 23))


def test_sales_see_what_is_to_come_until_it_is_issued(as_, operator):
    operator.contracts({"fee": 5, "currency": "EUR", "invoice_from": "2025-06-01"})
    page = f"/sales/orgs/acme/contracts/{Contract.objects.get().pk}/"
    assert 'Fee, Jun 2025 </th> <td class="number">5.00' in as_("sales").get(page).text
    operator.run("run_daily")
    assert "Invoices to come" not in as_("sales").get(page).text


def test_an_invoiced_contract_cannot_become_a_draft(operator):
    operator.contracts(PRICED)
    operator.run("run_daily")
    with pytest.raises(CommandError, match="has invoices"):
        operator.contracts(PRICED | {"draft": "yes"})


def test_the_pdf_states_both_parties_as_they_were_and_its_arithmetic(as_, operator, settings):
    settings.VENDOR_LEGAL_NAME = "Vendor GmbH"
    details = {
        "billing_name": "주식회사 東京 Привет",
        "billing_address": "Main St {nb}",
        "tax_number": "T-1",
    }
    as_("sales").post("/sales/orgs/acme/billing/", details)
    operator.contracts(JANUARY)
    operator.totals({"2025-01": 15})
    operator.run("run_daily")
    as_("sales").post("/sales/orgs/acme/billing/", {"billing_name": "Renamed"})
    pdf = as_("manager").get("/orgs/acme/invoices/2.pdf").content
    text = " ".join(PdfReader(io.BytesIO(pdf)).pages[0].extract_text().replace("\0", "").split())
    for part in (
        "Vendor GmbH",
        "주식회사",
        "東京",
        "Привет",
        "T-1",
        "Main St {nb}",
        "5 over × 0.50 USD",
        "2.50 USD",
    ):
        assert part in text
    assert as_("outsider").get("/orgs/globex/invoices/2.pdf").status_code == 404


def test_the_usage_page_shows_the_cost_so_far(as_, operator):
    operator.contracts(PRICED)
    operator.totals({"2025-06": 17})
    assert "3.50 USD" in as_("manager").get("/orgs/acme/usage/").text


def cost(amount):
    return amount.quantize(Decimal("0.01"), ROUND_HALF_UP)


@pytest.mark.slow
@settings(max_examples=4)
@given(random=st.randoms(use_true_random=True))
def test_a_periods_invoices_sum_to_its_cost_less_what_is_waived_or_held(
    operator, people, clock, random
):
    with rolled_back():
        today, terms = date(2025, 5, 20), PRICED | {"end": "2025-04-20", "bucket": "month"}
        whole = set()
        for _ in range(7):
            clock(f"{today} 15:00")
            terms |= random.choice(
                [
                    {"limit": random.randrange(40)},
                    {"overage_price": random.choice(["0.005", "1.25", "7"])},
                    {"end": random.choice(["2025-02-10", "2025-03-31", "2025-04-20"])},
                    {"bucket": random.choice(["month", "year"]), "fee": random.choice([99, 310])},
                ]
            )
            operator.contracts(terms)
            operator.totals({f"2025-0{random.randint(1, 4)}": random.randrange(60) for _ in "ab"})
            operator.run("run_daily")
            for adjustment in HeldAdjustment.objects.exclude(replaced_by=""):
                issuing.approve_adjustment(adjustment, timezone.now())
            operator.run("run_daily")
            for adjustment in HeldAdjustment.objects.all():
                if (choice := random.random()) < 0.3:
                    issuing.approve_adjustment(adjustment, timezone.now())
                elif choice < 0.6:
                    issuing.waive_adjustment(adjustment, "why", people.sales, timezone.now())
            if not whole and random.random() < 0.2:
                whole = {"overage:2025-01"}
                issuing.waive_overage(
                    Contract.objects.get(), *whole, "why", people.sales, timezone.now()
                )
            check_sums(operator, terms, whole)
            today += timedelta(random.choice([1, 50, 95]))


def check_sums(operator, terms, wholly_waived):
    owed = Counter()
    for row in operator.report():
        start, end = date.fromisoformat(row["period_start"]), date.fromisoformat(row["period_end"])
        owed[f"overage:{start:%Y-%m}"] = cost(
            int(row["new_overage"]) * Decimal(terms["overage_price"])
        )
        if terms["bucket"] == "month":
            owed[f"fee:{start:%Y-%m}"] = cost(
                Decimal(terms["fee"]) * end.day / (31, 28, 31, 30)[end.month - 1]
            )
        else:
            owed["fee:year-1"] = cost(Decimal(terms["fee"]) * end.timetuple().tm_yday / 365)
    for waiver in Waiver.objects.exclude(due=None):
        # Of the step from what was invoiced to what was due, the part that the cost still covers.
        owed[waiver.charge] -= sorted([0, owed[waiver.charge] - waiver.invoiced, waiver.amount])[1]
    for charge in wholly_waived:
        owed[charge] = 0
    billed = Counter()
    for bill in (*Invoice.objects.all(), *HeldAdjustment.objects.all()):
        assert sum(line_amounts(bill)) == bill.amount
        billed[bill.charge] += bill.amount
    assert billed == owed


def test_an_invoice_that_replaces_an_old_one_waits_for_its_credit(as_, operator, clock):
    operator.contracts(JANUARY | {"overage_price": ""})
    operator.run("run_daily")
    clock("2025-10-01 15:00")
    operator.contracts(JANUARY | {"overage_price": "", "currency": "EUR"})
    assert invoiced(operator) == [("fee", "310.00")]
    assert "310.00 EUR" in as_("sales").get("/sales/approvals/").text
    url = f"/sales/approvals/{HeldAdjustment.objects.get().pk}/"
    shown = {"amount": "-310.00"}
    assert "billed twice" in as_("sales").post(url, shown | {"reason": "No"}, follow=True).text
    as_("sales").post(url, shown | {"action": "approve"})
    assert invoiced(operator)[1:] == [("adjustment", "-310.00"), ("fee", "310.00")]


def test_waived_days_stay_waived_under_another_contract(people, operator):
    terms = JANUARY | {"fee": ""}
    operator.contracts(terms)
    operator.totals({"2025-01": 31})
    issuing.waive_overage(
        Contract.objects.get(), "overage:2025-01", "why", people.sales, timezone.now()
    )
    operator.contracts(
        terms | {"end": "2025-01-14"}, terms | {"contract_id": "C-2", "start": "2025-01-15"}
    )
    assert invoiced(operator) == [("overage", "0.00")] * 2
