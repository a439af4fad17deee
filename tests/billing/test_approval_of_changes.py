"""Which charges wait for Sales after a contract is corrected or amended."""

from decimal import Decimal

import pytest
from django.utils import timezone

from billing import issuing
from billing.models import HeldAdjustment, Invoice
from tests.messages import says

YEARLY = {"bucket": "year", "fee": 365, "invoice_from": "2025-01-01"}


def run(operator):
    """What a daily run issues, and what then waits."""
    last = Invoice.objects.count()
    operator.run("run_daily")
    issued = [invoice.amount for invoice in Invoice.objects.all()[last:]]
    return issued, [held.amount for held in HeldAdjustment.objects.all()]


@pytest.mark.parametrize(
    ("entered_on", "expected"), [("2025-09-29", ([184], [])), ("2025-09-30", ([], [184]))]
)
def test_an_amendments_fee_waits_only_if_entered_late(entered_on, expected, operator, clock):
    operator.contracts(YEARLY)
    run(operator)
    clock(f"{entered_on} 12:00")
    operator.contracts(YEARLY, YEARLY | {"effective": "2025-07-01", "fee": 730})
    clock("2025-10-20 12:00")
    operator.contracts(YEARLY | {"limit": 11})  # Saving it again does not make it late.
    assert run(operator) == expected


def test_a_correction_does_not_slip_through_with_an_amendment(operator, clock):
    operator.contracts(YEARLY)
    run(operator)
    clock("2025-10-01 12:00")
    operator.contracts(YEARLY | {"fee": 730}, YEARLY | {"effective": "2025-10-01", "fee": 1095})
    assert run(operator) == ([], [365 + 92])


def test_an_amendment_adjusts_a_fee_that_was_billed_elsewhere(operator, clock):
    history = YEARLY | {"invoice_from": ""}
    assert says(operator.contracts(history).told, "not_billed", amount="365.00 USD")
    operator.contracts(history, history | {"effective": "2025-07-01", "fee": 730})
    assert run(operator) == ([], [])
    clock("2025-07-01 15:00")
    assert run(operator) == ([184], [])
    assert run(operator) == ([], [])


@pytest.fixture
def first_price(operator):
    """A contract with invoices gets its first overage price. January and February are old."""
    terms = {"fee": 1, "invoice_from": "2025-01-01"}
    operator.contracts(terms)
    operator.totals({"2025-01": 15, "2025-04": 17})
    run(operator)
    assert (
        "Jan 2025: 5.00 USD (waits for approval)"
        in operator.contracts(terms | {"overage_price": 1}).told
    )
    assert run(operator) == ([0, 7, 0], [5])
    return HeldAdjustment.objects.get()


def test_a_late_charge_is_issued_as_a_first_invoice_once_approved(first_price, operator):
    invoice = issuing.approve_adjustment(first_price, timezone.now())
    assert (invoice.kind, invoice.amount) == ("overage", Decimal(5))
    assert run(operator) == ([], [])


def test_a_waived_late_charge_is_never_invoiced(people, first_price, operator):
    issuing.waive_adjustment(first_price, "Not agreed", people.sales, timezone.now())
    assert run(operator) == ([], [])


def test_moving_invoice_from_needs_no_approval(operator):
    operator.contracts({"fee": 1, "invoice_from": "2025-06-01"})
    run(operator)
    operator.contracts({"fee": 1, "invoice_from": "2025-01-01"})
    assert run(operator) == ([1] * 5, [])


def test_an_upsell_entered_after_history_is_billed_from_its_own_date(operator, clock):
    history = YEARLY | {"invoice_from": ""}
    operator.contracts(history)
    clock("2025-06-20 12:00")
    operator.contracts(history, history | {"effective": "2025-06-14", "fee": 730})
    assert run(operator) == ([201], [])
