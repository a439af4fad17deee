"""What a waiver holds through, how it is taken back, and what Approvals lists meanwhile."""

from decimal import Decimal
from importlib import import_module

import pytest
from django.apps import apps
from django.utils import timezone

from accounts.models import Activity
from billing import issuing
from billing.models import HeldAdjustment, Invoice, Waiver
from contracts.models import Contract
from usage.models import UsageImport

TERMS = {"overage_price": "0.5", "invoice_from": "2025-01-01", "end": "2025-01-31"}


def listed(as_):
    return [held.amount for held in as_("sales").get("/sales/approvals/").context["held"]]


def settle(operator):
    """Issues all that is due, approving what waits. Returns the total in each currency."""
    operator.run("run_daily")
    for held in HeldAdjustment.objects.all():
        issuing.approve_adjustment(held, timezone.now())
    operator.run("run_daily")
    return Invoice.objects.totals_by_currency()


def waive_held(people):
    issuing.waive_adjustment(HeldAdjustment.objects.get(), "Ours", people.sales, timezone.now())


def take_back(as_, **data):
    url = f"/sales/waivers/{Waiver.objects.get().pk}/take-back/"
    page = as_("sales").get(url).context
    as_("sales").post(url, {"shown": page["shown"]} | data)
    return [(bill.reconciliation.difference, bill.is_held) for bill in page["bills"]]


@pytest.fixture
def _old_invoice(people, operator, clock):
    """January's overage was invoiced at 5.50, over 90 days ago."""
    operator.contracts(TERMS)
    operator.totals({"2025-01": 21})
    operator.run("run_daily")
    clock("2025-09-20 12:00")


@pytest.fixture
def _waived(_old_invoice, operator, people, as_):
    operator.totals({"2025-01": 40})
    assert listed(as_) == [Decimal("9.50")]
    waive_held(people)


@pytest.mark.usefixtures("_waived")
@pytest.mark.parametrize(("currency", "total"), [("EUR", "5.50"), ("JPY", "6")])
def test_a_waiver_holds_in_a_corrected_currency(currency, total, operator):
    operator.contracts(TERMS | {"currency": currency})
    assert settle(operator) == {"USD": 0, currency: Decimal(total)}
    for invoice in Invoice.objects.all():
        assert sum(line.amount for line in invoice.lines.all()) == invoice.amount


@pytest.mark.usefixtures("_old_invoice")
def test_a_waived_credit_is_not_kept_in_both_currencies(operator, people, as_):
    operator.totals({"2025-01": 14})
    assert listed(as_) == [Decimal("-3.50")]
    waive_held(people)
    operator.contracts(TERMS | {"currency": "EUR"})
    assert settle(operator) == {"USD": 0, "EUR": Decimal("5.50")}


@pytest.mark.usefixtures("_waived")
def test_a_waiver_follows_its_days_to_another_contract(operator):
    moved = TERMS | {"start": "2024-12-01", "end": "2024-12-31"}
    operator.contracts(moved, TERMS | {"contract_id": "C-2"})
    assert settle(operator) == {"USD": Decimal("5.50")}


def test_a_waiver_follows_a_month_into_its_quarter(operator, people, clock, as_):
    terms = {"fee": 100, "invoice_from": "2025-01-01", "end": "2025-03-31"}
    operator.contracts(terms)
    operator.run("run_daily")
    clock("2025-09-20 12:00")
    operator.contracts(terms | {"fee": 130})
    assert listed(as_) == [30] * 3
    for held in HeldAdjustment.objects.all():
        issuing.waive_adjustment(held, "Ours", people.sales, timezone.now())
    operator.contracts(terms | {"fee": 390, "fee_per": "quarter"})
    assert settle(operator) == {"USD": 300}


@pytest.mark.usefixtures("_waived")
def test_an_upgrade_credits_nothing_that_an_earlier_release_billed_again(operator):
    migration = import_module("billing.migrations.0005_waivers_taken_back")
    migration.keep_earlier_invoices_right(apps, None)
    assert Waiver.objects.get().follows_edits
    Waiver.objects.update(follows_edits=False)  # As the earlier release did.
    operator.contracts(TERMS | {"currency": "EUR"})
    assert settle(operator) == {"USD": 0, "EUR": 15}
    Waiver.objects.update(follows_edits=True)
    migration.keep_earlier_invoices_right(apps, None)
    assert settle(operator) == {"USD": 0, "EUR": 15}


@pytest.mark.usefixtures("_waived")
def test_an_adjustment_returns_to_approvals_when_its_waiver_is_taken_back(as_, people):
    assert listed(as_) == []
    take_back(as_, shown="1.00 USD for Jan 2025")
    assert listed(as_) == []
    assert take_back(as_) == [(Decimal("9.50"), True)]
    assert listed(as_) == [Decimal("9.50")]
    assert Waiver.objects.get().taken_back_by == people.sales
    # The customer's Admins see the entries that name their organization.
    assert Activity.objects.filter(text__contains="9.50 USD", organization=None).count() == 2


def test_overage_is_billed_once_its_waiver_is_taken_back(as_, people, operator):
    operator.contracts(TERMS)
    operator.totals({"2025-01": 30})
    operator.run("run_daily")
    waiver = (Contract.objects.get(), "overage:2025-01", "Goodwill", people.sales, timezone.now())
    issuing.waive_overage(*waiver)
    assert take_back(as_) == [(10, False)]
    assert Invoice.objects.totals_by_currency() == {"USD": 0}
    assert settle(operator) == {"USD": 10}
    issuing.waive_overage(*waiver)
    assert settle(operator) == {"USD": 0}


@pytest.mark.usefixtures("_old_invoice")
def test_approvals_follows_each_change_without_a_daily_run(operator, as_):
    assert listed(as_) == []
    operator.contracts(TERMS | {"limit": 8})
    assert listed(as_) == [1]
    operator.totals({"2025-01": 31})
    assert listed(as_) == [6]
    operator.run("undo_import", UsageImport.objects.latest("pk").pk)
    assert listed(as_) == [1]
    operator.contracts(TERMS)
    assert listed(as_) == []


@pytest.mark.usefixtures("_old_invoice")
@pytest.mark.parametrize("shown", [{"amount": "1.00"}, {}])
def test_only_the_amount_that_was_shown_is_approved(shown, operator, as_):
    operator.contracts(TERMS | {"limit": 8})
    assert listed(as_) == [1]
    url = f"/sales/approvals/{HeldAdjustment.objects.get().pk}/"
    operator.contracts(TERMS | {"limit": 6})
    for _ in ("before the list is brought up to date", "after"):
        as_("sales").post(url, shown | {"action": "approve"})
        assert listed(as_) == [2]
    assert Invoice.objects.count() == 1
