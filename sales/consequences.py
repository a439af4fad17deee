"""What saving a proposal would do to invoices and to past overage. Nothing here saves anything."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from accounts.models import Organization
from billing.charges import ChargeKind
from billing.issuing import plan_invoices
from billing.ledger import Ledger
from billing.reconciling import Reconciliation, reconcile
from common.messages import Message
from common.money import format_money
from common.quantities import Quantity
from contracts.models import Contract
from contracts.periods import Period, Span
from contracts.storing import ContractChange
from plans.models import Meter
from sales.later_invoices import LaterInvoice, later_invoices
from sales.proposals import Proposal
from sales.warnings import cancelled_fee_amendments, clashes_with_next
from usage.metering.finality import final_days
from usage.reporting.counted_usage import CountedUsage
from usage.reporting.organization_usage import OrganizationUsage
from usage.schedule import next_daily_run_due


class ComingInvoice(NamedTuple):
    reference: str  # Of its contract.
    title: str
    period: Span
    amount: Decimal
    currency: str
    is_held: bool  # It waits for approval, or for the approval of a credit that it replaces.
    is_due_anyway: bool = False  # It would come without the change too.


class OverageChange(NamedTuple):
    meter: Meter
    period: Period
    before: Quantity
    after: Quantity


@dataclass(frozen=True)
class ComingInvoices:
    """What the next daily run will issue, and what it will hold for approval."""

    run_on: date
    invoices: list[ComingInvoice]
    is_counting: bool  # Some usage is still to be counted, so overage may come out higher.

    @property
    def has_several_contracts(self) -> bool:
        return len({invoice.reference for invoice in self.invoices}) > 1

    @property
    def issued_total(self) -> str:
        return total_by_currency(each for each in self.invoices if not each.is_held)

    @property
    def held_total(self) -> str:
        return total_by_currency(each for each in self.invoices if each.is_held)


@dataclass(frozen=True)
class Consequences:
    organization: Organization
    coming: ComingInvoices  # Empty unless the change makes a difference to them.
    overage_changes: list[OverageChange]
    # Warnings of what goes unbilled or uncredited, or is billed though it may not be meant.
    unbilled: list[tuple[Contract, Message]]
    billed_elsewhere: Decimal  # So far, of the first changed contract.
    changes: list[ContractChange]

    @cached_property
    def later(self) -> list[LaterInvoice]:
        run_on = self.coming.run_on
        invoices = (each for change in self.changes for each in later_invoices(change, run_on))
        return sorted(invoices, key=lambda invoice: invoice.day)

    @property
    def alters_signed_fees(self) -> bool:
        """Whether later invoices change, and not only because contracts are new."""
        return any(each.old and not each.old.draft for each in self.changes) and bool(self.later)

    @property
    def later_total(self) -> str:
        return total_by_currency(self.later)


class NextRun(OrganizationUsage):
    """Contracts and their usage as the next daily run will see them, with its months final."""

    def __init__(
        self, organization: Organization, contracts: list[Contract], ledger: Ledger, now: datetime
    ) -> None:
        super().__init__(organization, next_daily_run_due(now).date(), contracts)
        self.is_counting = bool(ledger.uncounted_months)
        self._counted = CountedUsage(organization)
        if organization.pk and contracts:
            span = Span(min(each.start for each in contracts), max(each.end for each in contracts))
            self._counted = CountedUsage.fetch(organization, span)
        for meter_month, day in final_days(self.signed_contracts).items():
            if day <= self.today:
                self._counted.final_months.setdefault(meter_month, [])
        self.reconciliations = list(reconcile(self, replace(ledger, uncounted_months=set())))

    def counted(self, span: Span, meters: Collection[Meter]) -> CountedUsage:
        return self._counted

    def coming_invoices(self) -> ComingInvoices:
        plan = plan_invoices(self.reconciliations, self.today)
        invoices = [_coming_invoice(each, is_held=False) for each in plan.to_issue]
        invoices += [_coming_invoice(each, is_held=True) for each in plan.to_hold + plan.waiting]
        return ComingInvoices(self.today, invoices, self.is_counting)

    def overage_until(self, day: date) -> dict[tuple[Meter, Period], Quantity]:
        rows = self.rows(self.signed_contracts)
        return {(row.meter, row.period): row.overage for row in rows if row.period.start <= day}

    def uncredited_until(self) -> dict[int, date]:
        """For each contract whose early end's credit was waived, the last day that is paid for."""
        days = {}
        for each in self.reconciliations:
            contract = each.contract
            is_withheld = any((waiver.amount or 0) < 0 for waiver in each.waivers)
            if contract.original_end and each.charge.kind == ChargeKind.FEE and is_withheld:
                billed = [invoice.period_end for invoice in each.invoices]
                days[contract.pk] = max([*billed, contract.billed_elsewhere_until or contract.end])
        return days

    def billed_elsewhere(self, contract: Contract) -> Decimal:
        own = [each for each in self.reconciliations if each.contract == contract]
        return sum((each.cost_elsewhere for each in own if each.is_billed_elsewhere), Decimal())


def consequences_of(proposal: Proposal, now: datetime) -> Consequences:
    organization, ledger = proposal.organization, proposal.ledger
    before = NextRun(organization, proposal.stored_contracts, ledger, now)
    ledger_after = replace(ledger, late_charges=ledger.late_charges + proposal.late_charges)
    after = NextRun(organization, proposal.contracts_after, ledger_after, now)

    coming = after.coming_invoices()
    invoices = _compared_with(before.coming_invoices().invoices, coming.invoices)
    has_new_meter = bool(organization.pk and _meters(after.contracts) - _meters(before.contracts))
    is_counting = coming.is_counting or (has_new_meter and organization.apps.exists())
    unbilled = [(change.new, _unbilled(change, before, after)) for change in proposal.changes]
    unbilled += [
        (each.new, cancelled_fee_amendments(each, now.date())) for each in proposal.changes
    ]
    unbilled += clashes_with_next(
        before.signed_contracts, after.signed_contracts, after.uncredited_until(), now.date()
    )
    return Consequences(
        organization,
        ComingInvoices(coming.run_on, invoices, is_counting),
        _overage_changes(before, after, now.date()) if organization.pk else [],
        [(contract, message) for contract, message in unbilled if message],
        after.billed_elsewhere(proposal.changes[0].new),
        proposal.changes,
    )


def coming_invoices_of(contract: Contract, now: datetime) -> ComingInvoices:
    """What the next daily run will issue or hold for a stored contract."""
    organization = contract.organization
    contracts = list(organization.contracts.with_terms())
    coming = NextRun(organization, contracts, Ledger.fetch(organization), now).coming_invoices()
    own = [each for each in coming.invoices if each.reference == contract.reference]
    return replace(coming, invoices=own)


def total_by_currency(invoices: Iterable[ComingInvoice | LaterInvoice]) -> str:
    """The sum in each currency, like "1,200.00 USD and 300 JPY"."""
    totals: dict[str, Decimal] = {}
    for invoice in invoices:
        totals[invoice.currency] = totals.get(invoice.currency, Decimal()) + invoice.amount
    return " and ".join(format_money(amount, currency) for currency, amount in totals.items())


def _coming_invoice(reconciliation: Reconciliation, *, is_held: bool) -> ComingInvoice:
    charge = reconciliation.charge
    return ComingInvoice(
        reconciliation.contract.reference,
        reconciliation.title,
        charge.period,
        reconciliation.difference,
        charge.currency,
        is_held,
    )


def _compared_with(
    before: Sequence[ComingInvoice], after: Sequence[ComingInvoice]
) -> list[ComingInvoice]:
    """The invoices to show for a change. The list is empty if the change adds or alters none."""
    already = Counter(before)
    if not Counter(after) - already:
        return []
    return [
        each._replace(is_due_anyway=each in already)
        for each in after
        if not (each.is_held and each in already)
    ]


def _meters(contracts: Iterable[Contract]) -> set[Meter]:
    return {meter for contract in contracts for meter in contract.terms.meters}


def _overage_changes(before: NextRun, after: NextRun, today: date) -> list[OverageChange]:
    old, new = before.overage_until(today), after.overage_until(today)
    changes = [OverageChange(*key, old.get(key, 0), new.get(key, 0)) for key in old | new]
    changes.sort(key=lambda change: (change.meter.pk, change.period))
    return [change for change in changes if change.before != change.after]


def _unbilled(change: ContractChange, before: NextRun, after: NextRun) -> Message | None:
    """Says what goes unbilled, if a contract is taken as history or a change adds to its past.

    If a change takes from that past, it says what goes uncredited.
    """
    contract = change.new
    first_day = contract.first_invoiced_day
    if contract.draft or not contract.terms.is_invoiced or first_day <= contract.start:
        return None
    amount = after.billed_elsewhere(contract)
    if change.signs:
        is_news = contract.invoice_from is None
    else:
        added = amount - before.billed_elsewhere(contract)
        old = change.old or contract
        if added < 0 and (old.first_invoiced_day, old.currency) == (first_day, contract.currency):
            text = format_money(-added, contract.currency)
            return Message("not_credited", day=first_day, amount=text)
        is_news = added > 0
    if not is_news:
        return None
    if not amount:
        return Message("overage_not_billed", day=first_day, start=contract.start)
    text = format_money(amount, contract.currency)
    return Message("not_billed", day=first_day, amount=text, start=contract.start)
