"""Issuing invoices. It all happens under the organization's lock, so nothing is issued twice."""

from datetime import datetime, timedelta
from typing import Any

from django.conf import settings
from django.db import transaction

from accounts.models import Organization, User
from billing.reconciling import Tally, tallies
from common.errors import Refusal
from contracts.models import Contract
from usage.models import HeldAdjustment, Invoice, InvoiceCounter, Waiver
from usage.reporting.organization_usage import Account

NEEDS_APPROVAL_AFTER = timedelta(days=90)


@transaction.atomic
def issue_invoices(organization: Organization, now: datetime) -> None:
    Organization.lock([organization.pk])
    HeldAdjustment.objects.filter(contract__organization=organization).delete()
    issued, held = next_invoices(Account(organization, now.date()))
    for tally in issued:
        _issue(tally, now)
    for tally, replaced in held:
        HeldAdjustment.objects.create(
            amount=tally.difference, lines=tally.lines, is_replaced=replaced, **_of(tally)
        )


def next_invoices(account: Account) -> tuple[list[Tally], list[tuple[Tally, bool]]]:
    """What a run would issue, and what it would hold, with whether new invoices wait behind it.

    New terms can replace an old invoice with another. That one waits for the old one's credit,
    or the customer would hold both.
    """
    needed = [tally for tally in tallies(account) if tally.needs_invoice]
    held = [
        tally
        for tally in needed
        if tally.invoices
        and account.today - tally.invoices[0].issued_at.date() > NEEDS_APPROVAL_AFTER
        and not tally.is_waived
    ]
    issued = [t for t in needed if t not in held and not any(t.replaces(old) for old in held)]
    return issued, [(old, any(tally.replaces(old) for tally in needed)) for old in held]


@transaction.atomic
def approve(held: HeldAdjustment, now: datetime) -> Invoice:
    return _issue(_release(held, now), now)


@transaction.atomic
def waive_adjustment(held: HeldAdjustment, reason: str, by: User, now: datetime) -> None:
    if held.is_replaced:
        raise Refusal(
            "Without this credit, the same days would be billed twice. "
            "Approve it, or change the terms back."
        )
    tally = _release(held, now)
    Waiver.objects.create(
        invoiced=tally.invoiced, due=tally.owed, reason=reason, by=by, at=now, **_of(tally)
    )


@transaction.atomic
def waive_overage(contract: Contract, charge: str, reason: str, by: User, now: datetime) -> None:
    """Whatever the period comes to. What was invoiced for it is credited at once."""
    tally = _find(contract, charge, contract.currency, now)
    if not tally or tally.charge.kind != Invoice.Kind.OVERAGE or tally.is_waived:
        raise Refusal("This period has no overage left to waive.")
    waiver = Waiver.objects.create(reason=reason, by=by, at=now, **_of(tally))
    tally.waivers.append(waiver)
    contract.held_adjustments.filter(charge=charge).delete()
    if tally.invoices and tally.difference:
        _issue(tally, now)


def _release(held: HeldAdjustment, now: datetime) -> Tally:
    tally = _find(held.contract, held.charge, held.currency, now)
    if not (tally and tally.needs_invoice and tally.difference == held.amount):
        raise Refusal(
            "This adjustment has changed or been dealt with. The next daily run updates it."
        )
    held.contract.held_adjustments.filter(charge=held.charge, currency=held.currency).delete()
    return tally


def _find(contract: Contract, charge: str, currency: str, now: datetime) -> Tally | None:
    Organization.lock([contract.organization_id])
    for tally in tallies(Account(contract.organization, now.date())):
        if (tally.contract, tally.charge.key, tally.charge.currency) == (
            contract,
            charge,
            currency,
        ):
            return tally
    return None


def _of(tally: Tally) -> dict[str, Any]:
    charge = tally.charge
    dates = {"period_start": charge.period.start, "period_end": charge.period.end}
    return {"contract": tally.contract, "charge": charge.key, "currency": charge.currency, **dates}


def _issue(tally: Tally, now: datetime) -> Invoice:
    counter, _ = InvoiceCounter.objects.select_for_update().get_or_create(pk=1)
    counter.last += 1
    counter.save()
    customer = tally.contract.organization
    return Invoice.objects.create(
        number=counter.last,
        organization=customer,
        contract_reference=tally.contract.reference,
        kind=Invoice.Kind.ADJUSTMENT if tally.invoices else tally.charge.kind,
        issued_at=now,
        amount=tally.difference,
        lines=tally.lines,
        vendor=_party(
            settings.VENDOR_LEGAL_NAME, settings.VENDOR_ADDRESS, settings.VENDOR_TAX_NUMBER
        ),
        customer=_party(
            customer.billing_name or customer.name, customer.billing_address, customer.tax_number
        ),
        **_of(tally),
    )


def _party(name: str, address: str, tax_number: str) -> dict[str, str]:
    return {"name": name, "address": address, "tax_number": tax_number}
