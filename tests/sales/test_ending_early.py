"""Ending early: a fee that was billed elsewhere, and a renewal that is signed already."""

from datetime import date
from decimal import Decimal
from importlib import import_module

import pytest
from django.apps import apps
from django.utils import timezone

from billing.issuing import waive_adjustment
from billing.models import HeldAdjustment, Invoice
from contracts.models import Contract
from tests.messages import says
from tests.sales.helpers import confirm, shown_invoices, url
from tests.sales.test_editor import edit

LATE = {"bucket": "year", "fee": 3650}
RENEWAL = LATE | {"contract_id": "C-2", "start": "2026-01-01", "end": "2026-12-31"}


def end(client, day, fee="credit", **more):
    version = Contract.objects.get(reference="C-1").version
    return client.post(url("end/"), {"end": day, "fee": fee, "version": version} | more)


def billed(operator):
    operator.run("run_daily")
    return [each.amount for each in (*Invoice.objects.all(), *HeldAdjustment.objects.all())]


def warnings(page):
    return [message for _, message in page.context["options"][0].consequences.unbilled]


@pytest.mark.parametrize(
    ("terms", "day", "credits"),
    [
        (LATE, "2025-09-22", [-1000]),
        ({"fee": 900, "fee_per": "quarter"}, "2025-06-17", [Decimal("-128.57")]),
        ({"fee": 310}, "2025-05-21", [-100, -310]),
        ({"fee": 310}, "2025-07-21", []),
        ({"fee": 300, "invoice_from": "2025-12-01"}, "2025-06-20", [-100]),
    ],
)
def test_unused_days_that_were_billed_elsewhere_are_credited(terms, day, credits, as_, operator):
    operator.contracts(terms)
    page = end(as_("sales"), day)
    assert [amount for _, _, amount, _ in shown_invoices(page)] == credits
    confirm(as_("sales"), page)
    operator.contracts(terms | {"end": day, "limit": 11})  # A later save keeps the credit.
    assert billed(operator) == credits


def test_a_kept_fee_is_credited_only_once_it_is_given_up(as_, operator):
    operator.contracts(LATE)
    end(as_("sales"), "2025-09-22", "keep")
    assert billed(operator) == []
    operator.contracts(LATE | {"end": "2025-09-22", "fee_until": ""})
    assert billed(operator) == [-1000]


def test_a_file_ends_it_in_steps_and_takes_that_back(operator, clock):
    clock("2025-03-01 12:00")
    operator.contracts(LATE)
    for day in ("2025-09-22", "2025-09-12", "2025-12-31"):
        operator.contracts(LATE | {"end": day})
        amounts = billed(operator)
    assert amounts == [-1000, -100, 1100]


def test_a_corrected_last_day_credits_nothing_and_says_so(as_, operator):
    operator.contracts(LATE)
    page = as_("sales").post(url("edit/"), edit("10", plan="custom", end="2025-09-22", **LATE))
    (warning,) = warnings(page)
    assert (warning.code, warning.params["amount"]) == ("not_credited", "1,000.00 USD")
    confirm(as_("sales"), page)
    assert (Contract.objects.get().end, billed(operator)) == (date(2025, 9, 22), [])


def test_a_file_that_mends_history_credits_nothing_and_says_so(operator):
    operator.contracts({"fee": 500})
    assert "1,000.00 USD" in operator.contracts({"fee": 500, "end": "2025-04-30"}).told
    assert billed(operator) == []


def test_upgrading_finds_the_original_end_and_credits_nothing(operator):
    operator.contracts(LATE)
    operator.contracts(LATE | {"end": "2025-09-22"})
    Contract.objects.update(original_end=None, billed_elsewhere_until=None)
    import_module("contracts.migrations.0008_note_original_ends").note_original_ends(apps, None)
    assert Contract.objects.get().original_end == date(2025, 12, 31)
    operator.contracts(LATE | {"end": "2025-09-22", "limit": 11})
    assert billed(operator) == []


@pytest.mark.parametrize(("choice", "fees"), [("cancel", []), ("keep", [3650])])
def test_sales_must_say_what_becomes_of_a_signed_renewal(choice, fees, as_, operator, clock):
    operator.contracts({}, RENEWAL)
    sales = as_("sales")
    assert end(sales, "2025-09-22").context["form"].has_error("renewal", "required")
    page = end(sales, "2025-09-22", renewal=choice)
    assert [each.code for each in warnings(page)] == ["renewal_stays_signed"] * len(fees)
    confirm(sales, page)
    assert Contract.objects.get(reference="C-1").end == date(2025, 9, 22)
    clock("2026-01-01 15:00")
    assert billed(operator) == fees


def test_a_file_that_ends_a_contract_is_told_of_its_renewal(operator):
    operator.contracts({}, RENEWAL)
    assert "C-2" in operator.contracts({"end": "2025-09-22"}).told


@pytest.mark.parametrize("invoice_from", ["", "2025-01-01"])
def test_a_renewal_warns_of_days_whose_credit_was_waived(
    invoice_from, as_, operator, people, clock
):
    operator.contracts(LATE | {"invoice_from": invoice_from})
    operator.run("run_daily")
    clock("2025-09-22 12:00")
    confirm(as_("sales"), end(as_("sales"), "2025-09-22"))
    operator.run("run_daily")
    waive_adjustment(HeldAdjustment.objects.get(), "No credit", people.sales, timezone.now())
    told = operator.contracts(RENEWAL | {"start": "2025-09-23"}).told
    assert says(told, "credit_was_waived", days="Sep 23, 2025 – Dec 31, 2025")
    operator.contracts(RENEWAL)
    billed_later = RENEWAL | {"start": "2025-09-23", "invoice_from": "2026-01-01"}
    assert not says(operator.contracts(billed_later).told, "credit_was_waived")


def test_keeping_the_fee_says_why_a_later_amendment_is_credited(as_, operator):
    terms = LATE | {"invoice_from": "2025-01-01"}
    operator.contracts(terms, terms | {"effective": "2025-06-01", "fee": 7300})
    operator.run("run_daily")
    page = end(as_("sales"), "2025-05-31", "keep")
    assert [amount for _, _, amount, _ in shown_invoices(page)] == [-2140]
    assert [each.code for each in warnings(page)] == ["fee_amendment_cancelled"]
