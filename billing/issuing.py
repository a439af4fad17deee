"""Issuing invoices. It all happens under the organization's lock, so nothing is issued twice."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from accounts.activity import record_activity
from accounts.locking import locked, require_lock
from accounts.models import Organization, User
from billing.charges import ChargeId, ChargeKind
from billing.csv_tables import invoice_values
from billing.models import HeldAdjustment, Invoice, InvoiceCounter, InvoiceLine, Waiver
from billing.reconciling import Reconciliation, reconcile
from common.errors import Refusal
from common.money import format_money
from common.sending.vendor_webhook import record_webhook_events
from common.vendor import load_vendor
from contracts.models import Contract
from usage.reporting.organization_usage import OrganizationUsage


class InvoicingPlan(NamedTuple):
    to_issue: list[Reconciliation]
    to_hold: list[Reconciliation]  # Sales must approve these.
    # New terms can replace an old invoice with another. If the old one's credit is held, the new
    # one waits too, or the customer would be billed twice for the same days.
    waiting: list[Reconciliation]

    def replacements(self, held: Reconciliation) -> str:
        """The invoices that wait for this credit, like "310.00 EUR for Jan 2025", or else blank."""
        return " and ".join(new.summary for new in self.waiting if new.replaces(held))


def issue_invoices(organization: Organization, now: datetime) -> None:
    with locked(organization):
        plan = plan_invoices(reconcile(OrganizationUsage(organization, now.date())), now.date())
        for reconciliation in plan.to_issue:
            _issue(reconciliation, now)
        store_holds({organization.pk: plan})


def plan_invoices(reconciliations: Iterable[Reconciliation], today: date) -> InvoicingPlan:
    """What a daily run would do on this day. Nothing is saved."""
    needed = [each for each in reconciliations if each.needs_invoice]
    held = [each for each in needed if each.needs_approval(today)]
    plan = InvoicingPlan([], [], [])
    for each in needed:
        if any(each.replaces(old) for old in held):
            plan.waiting.append(each)
        elif each in held:
            plan.to_hold.append(each)
        else:
            plan.to_issue.append(each)
    return plan


def approve_adjustment(held: HeldAdjustment, now: datetime) -> Invoice:
    with locked(held.contract.organization_id):
        reconciliation, _ = _release(held, now)
        return _issue(reconciliation, now)


def waive_adjustment(held: HeldAdjustment, reason: str, by: User, now: datetime) -> None:
    with locked(held.contract.organization_id):
        reconciliation, plan = _release(held, now)
        if plan.replacements(reconciliation):
            raise Refusal("credit_cannot_be_waived")
        amounts = {"invoiced": reconciliation.invoiced, "due": reconciliation.owed}
        _waive(reconciliation, reason, by, now, **amounts)


def waive_overage(contract: Contract, charge: str, reason: str, by: User, now: datetime) -> None:
    """Waives a period's overage, whatever it comes to. What was invoiced is credited at once."""
    with locked(contract.organization_id):
        reconciliations = reconcile(OrganizationUsage(contract.organization, now.date()))
        found = _find(reconciliations, contract, (charge, contract.currency))
        if not found or found.charge.kind != ChargeKind.OVERAGE or found.is_waived:
            raise Refusal("nothing_to_waive")
        found.waivers.append(_waive(found, reason, by, now))
        contract.held_adjustments.filter(charge=charge).delete()
        if found.invoices and found.difference:
            _issue(found, now)


def name_unnamed_invoices() -> None:
    """Gives the vendor's details to the invoices that were issued before it had a name."""
    vendor = load_vendor()
    if vendor.legal_name:
        Invoice.objects.filter(vendor__name="").update(vendor=vendor.on_invoices)


def store_holds(plans: Mapping[int, InvoicingPlan]) -> None:
    """Makes Approvals list just what these plans hold. They are given by organization id.

    An adjustment that was held already keeps its row, which an open Approvals page refers to.
    """
    require_lock(*plans)
    stored = HeldAdjustment.objects.filter(contract__organization__in=plans)
    ids = {(row.contract_id, row.charge, row.currency): row.pk for row in stored}
    for plan in plans.values():
        for held in plan.to_hold:
            HeldAdjustment(
                pk=ids.pop((held.contract.pk, *held.charge.id), None),
                amount=held.difference,
                lines=[line.as_text() for line in held.lines],
                replaced_by=plan.replacements(held),
                **HeldAdjustment.fields_for(held.contract, held.charge),
            ).save()
    if ids:
        stored.filter(pk__in=ids.values()).delete()


def _release(held: HeldAdjustment, now: datetime) -> tuple[Reconciliation, InvoicingPlan]:
    """Ends the hold on an adjustment, if it still waits, for the amount that Sales were shown."""
    usage = OrganizationUsage(held.contract.organization, now.date())
    plan = plan_invoices(reconcile(usage), now.date())
    found = _find(plan.to_hold, held.contract, (held.charge, held.currency))
    if not found or found.difference != held.amount:
        raise Refusal("adjustment_changed")
    held.contract.held_adjustments.filter(charge=held.charge, currency=held.currency).delete()
    return found, plan


def _find(
    reconciliations: Iterable[Reconciliation], contract: Contract, charge_id: ChargeId
) -> Reconciliation | None:
    own = (each for each in reconciliations if each.contract == contract)
    return next((each for each in own if each.charge.id == charge_id), None)


def _waive(
    reconciliation: Reconciliation, reason: str, by: User, now: datetime, **amounts: Decimal
) -> Waiver:
    contract = reconciliation.contract
    fields = Waiver.fields_for(contract, reconciliation.charge)
    waiver = Waiver.objects.create(reason=reason, by=by, at=now, **amounts, **fields)
    record_activity(by, f"Waived {waiver.subject}, on {contract} of {contract.organization}.")
    return waiver


def _issue(reconciliation: Reconciliation, now: datetime) -> Invoice:
    require_lock(reconciliation.contract.organization_id)
    # The billing details may have changed since a long run read them.
    customer = Organization.objects.get(pk=reconciliation.contract.organization_id)
    counter, _ = InvoiceCounter.objects.select_for_update().get_or_create(pk=1)
    counter.last += 1
    counter.save()
    contract, vendor = reconciliation.contract, load_vendor()
    payment_days = vendor.payment_days if contract.payment_days is None else contract.payment_days
    is_payable = reconciliation.difference > 0
    invoice = Invoice.objects.create(
        number=counter.last,
        organization=customer,
        contract_reference=reconciliation.contract.reference,
        kind=Invoice.Kind.ADJUSTMENT
        if reconciliation.is_adjustment
        else reconciliation.charge.kind,
        issued_at=now,
        amount=reconciliation.difference,
        sign=int(reconciliation.difference.compare(0)),
        due_on=now.date() + timedelta(days=payment_days) if is_payable else None,
        po_number=contract.po_number,
        vendor=vendor.on_invoices,
        customer={
            "name": customer.billing_name or customer.name,
            "address": customer.billing_address,
            "tax_number": customer.tax_number,
        },
        **Invoice.fields_for(contract, reconciliation.charge),
    )
    InvoiceLine.objects.bulk_create(
        InvoiceLine(invoice=invoice, position=position, **line._asdict())
        for position, line in enumerate(reconciliation.lines, start=1)
    )
    if invoice.amount and customer.billing_email:
        invoice.queue_mail()
    record_webhook_events([("invoice.issued", _webhook_data(invoice, reconciliation))])
    return invoice


def _webhook_data(invoice: Invoice, reconciliation: Reconciliation) -> dict[str, object]:
    amount = format_money(invoice.amount, invoice.currency)
    return invoice_values(invoice) | {
        "organization": invoice.organization.slug,
        "lines": [line.as_text() for line in reconciliation.lines],
        "text": f"{invoice} for {invoice.organization}: {amount}",
    }
