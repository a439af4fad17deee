"""Comparing what each charge costs now with what has been invoiced and waived for it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from accounts.models import Organization
from billing.charges import Charge, InvoiceLine, fee_charges, overage_charges
from billing.models import Invoice, Waiver
from common.money import round_money
from contracts.models import Contract
from usage.models import RecountRequest
from usage.reporting.organization_usage import OrganizationUsage

ChargeId = tuple[str, str]  # A charge's key, and its currency.


@dataclass(frozen=True, eq=False)
class Reconciliation:
    """One charge, with its invoices and waivers.

    If March's overage now costs 130 and 100 was invoiced, the `difference` is 30. The next daily
    run issues an adjustment for that.
    """

    contract: Contract
    charge: Charge
    invoices: list[Invoice]
    waivers: list[Waiver]

    @property
    def invoiced(self) -> Decimal:
        return sum((invoice.amount for invoice in self.invoices), Decimal())

    @property
    def owed(self) -> Decimal:
        owed = self.charge.cost
        for waiver in self.waivers:
            owed -= waiver.covered_part(owed)
        return owed

    @property
    def difference(self) -> Decimal:
        return round_money(self.owed - self.invoiced, self.charge.currency)

    @property
    def is_waived(self) -> bool:
        """Whether the whole charge is waived, not only an adjustment of it."""
        return any(waiver.amount is None for waiver in self.waivers)

    @property
    def needs_invoice(self) -> bool:
        if self.invoices:
            return self.charge.is_final and self.difference != 0
        return self.charge.is_due

    def replaces(self, old: "Reconciliation") -> bool:
        """Whether this is a first invoice for days that a credit of the old charge gives back."""
        if self.invoices or self.charge.kind != old.charge.kind:
            return False
        old_days = old.invoices[0].period
        has_lost_days = old.charge.cost == 0 or old.charge.period != old_days
        return old.difference < 0 and has_lost_days and self.charge.period.overlaps(old_days)

    @property
    def lines(self) -> list[tuple[str, str, str]]:
        """The lines of the next invoice, as it stores them. They add up to the difference."""
        lines = list(self.charge.lines)
        if waived := self.charge.cost - self.owed:
            lines.append(InvoiceLine("Waived", "", -waived))
        for invoice in self.invoices:
            lines.append(InvoiceLine("Already invoiced", str(invoice), -invoice.amount))
        return [
            (line.item, line.arithmetic, f"{round_money(line.amount, self.charge.currency):f}")
            for line in lines
        ]


def reconcile(usage: OrganizationUsage) -> Iterator[Reconciliation]:
    """Yields every charge that the organization's contracts have, or have been invoiced for."""
    organization = usage.organization
    if not Organization.objects.not_deleted().filter(pk=organization.pk).exists():
        return  # Its usage is gone, so every overage invoice would be credited.
    invoices: dict[int, dict[ChargeId, list[Invoice]]] = defaultdict(dict)
    for invoice in organization.invoices.all():
        charge_id = (invoice.charge, invoice.currency)
        invoices[invoice.contract_id].setdefault(charge_id, []).append(invoice)
    waivers = list(Waiver.objects.for_organization(organization))
    uncounted = RecountRequest.objects.for_organization(organization).app_months()
    first_uncounted_month = uncounted[0].month if uncounted else date.max

    for contract in usage.signed_contracts:
        charges = _present_charges(usage, contract, first_uncounted_month)
        for charge_id, charge_invoices in invoices[contract.pk].items():
            if charge_id not in charges:
                charges[charge_id] = _dropped_charge(charge_invoices[0])
        for charge_id, charge in sorted(charges.items(), key=lambda item: item[1].period.start):
            yield Reconciliation(
                contract,
                charge,
                invoices[contract.pk].get(charge_id, []),
                [waiver for waiver in waivers if charge.is_covered_by(waiver, contract)],
            )


def coming_invoices(usage: OrganizationUsage, contract: Contract) -> list[Reconciliation]:
    """What the next daily run would issue, or hold for approval, for one contract."""
    return [each for each in reconcile(usage) if each.contract == contract and each.needs_invoice]


def waivable_overage(usage: OrganizationUsage, contract: Contract) -> list[Charge]:
    """The contract's overage charges that cost something, and are or will be invoiced."""
    charges = []
    for each in reconcile(usage):
        charge = each.charge
        if each.contract != contract or charge.kind != Invoice.Kind.OVERAGE:
            continue
        is_billed = each.invoices or charge.period.end >= contract.first_invoiced_day
        if is_billed and charge.cost and not each.is_waived:
            charges.append(charge)
    return charges


def _present_charges(
    usage: OrganizationUsage, contract: Contract, first_uncounted_month: date
) -> dict[ChargeId, Charge]:
    charges = list(fee_charges(contract, usage.today))
    if contract.terms.has_overage_price:
        charges += overage_charges(contract, usage.rows([contract]), first_uncounted_month)
    return {(charge.key, charge.currency): charge for charge in charges}


def _dropped_charge(invoice: Invoice) -> Charge:
    """A charge of nothing, for an invoice that the contract's terms no longer call for."""
    line = InvoiceLine("No longer charged", "The contract's terms have changed.", Decimal())
    return Charge(
        invoice.charge, invoice.kind, invoice.period, invoice.currency, [line], is_due=False
    )
