"""Taking a waiver back. It issues nothing itself: the charge is billed like any other change."""

from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from accounts.activity import record_activity
from accounts.locking import locked
from accounts.models import User
from billing.issuing import plan_invoices
from billing.ledger import Ledger
from billing.models import Waiver
from billing.reconciling import Reconciliation, reconcile
from common.errors import Refusal
from usage.reporting.organization_usage import OrganizationUsage
from usage.schedule import next_daily_run_due


class Bill(NamedTuple):
    reconciliation: Reconciliation
    is_held: bool


def bills_without(waiver: Waiver, now: datetime) -> list[Bill]:
    """What would be left to invoice, on each charge that the waiver now makes a difference to."""
    organization, run_on = waiver.contract.organization, next_daily_run_due(now).date()
    usage, ledger = OrganizationUsage(organization, now.date()), Ledger.fetch(organization)
    others = [each for each in ledger.waivers if each != waiver]
    after = list(reconcile(usage, replace(ledger, waivers=others)))
    plan = plan_invoices(after, run_on)
    return [
        Bill(new, is_held=new in plan.to_hold or new in plan.waiting)
        for old, new in zip(reconcile(usage, ledger), after, strict=True)
        if new.owed != old.owed
        and new.difference
        and (new.is_adjustment or not new.is_billed_elsewhere)
    ]


def describe_bills(bills: list[Bill]) -> str:
    """The bills in words, like "5.00 USD for Jan 2025"."""
    return " and ".join(bill.reconciliation.summary for bill in bills) or "nothing"


def take_back_waiver(waiver: Waiver, shown: str, by: User, now: datetime) -> None:
    """Ends a waiver, unless the bills that follow now differ from those that were `shown`."""
    contract = waiver.contract
    with locked(contract.organization_id, refuse_deleted=True):
        in_force = Waiver.objects.in_force().filter(pk=waiver.pk)
        if not in_force.exists():
            raise Refusal("waiver_taken_back")
        if shown != describe_bills(bills_without(waiver, now)):
            raise Refusal("waiver_not_as_shown")
        in_force.update(taken_back_by=by, taken_back_at=now)
        record_activity(
            by,
            f"Took back the waiver of {waiver.subject}, on {contract} of {contract.organization}. "
            f"That leaves {shown} to invoice.",
        )
