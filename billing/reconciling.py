"""Comparing what each charge costs now with what has been invoiced and waived for it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.charges import Charge, ChargeId, InvoiceLine, fee_charges, overage_charges
from billing.ledger import Ledger
from billing.models import NEEDS_APPROVAL_AFTER, Invoice, Waiver, invoice_title
from common.money import round_money
from contracts.models import Contract
from usage.reporting.organization_usage import OrganizationUsage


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
    is_late: bool  # See LateCharge.

    @property
    def is_billed_elsewhere(self) -> bool:
        """Whether it fell due before the first invoiced day, and had no first invoice here."""
        if self.charge.billed_elsewhere is None:
            return False
        return not self.invoices or self.invoices[0].kind == Invoice.Kind.ADJUSTMENT

    @property
    def fee_billed_elsewhere(self) -> Decimal:
        """A fee that was billed elsewhere is still adjusted here for a later amendment."""
        if self.charge.kind == Invoice.Kind.FEE and self.is_billed_elsewhere:
            return self.charge.billed_elsewhere or Decimal()
        return Decimal()

    @property
    def currency(self) -> str:
        return self.charge.currency

    @property
    def invoiced(self) -> Decimal:
        return sum((invoice.amount for invoice in self.invoices), self.fee_billed_elsewhere)

    @property
    def owed(self) -> Decimal:
        return self._less_waivers(self.charge.cost)

    @property
    def difference(self) -> Decimal:
        return round_money(self.owed - self.invoiced, self.charge.currency)

    @property
    def is_waived(self) -> bool:
        """Whether the whole charge is waived, not only an adjustment of it."""
        return any(waiver.amount is None for waiver in self.waivers)

    @property
    def is_adjustment(self) -> bool:
        """Whether its next invoice corrects an earlier one, from this site or from elsewhere."""
        is_fee = self.charge.kind == Invoice.Kind.FEE
        return bool(self.invoices) or (is_fee and self.is_billed_elsewhere)

    @property
    def title(self) -> str:
        """That of its next invoice: Fee, Overage, Fee adjustment or Overage adjustment."""
        return invoice_title(self.charge.key, is_adjustment=self.is_adjustment)

    @property
    def needs_invoice(self) -> bool:
        if self.is_adjustment:
            return self.charge.is_final and self.difference != 0
        if self.is_late and self.difference == 0:
            return False  # Nobody should be asked to approve an invoice for nothing.
        return self.charge.is_due

    def needs_approval(self, today: date) -> bool:
        if self.is_waived:
            return False
        if not self.is_adjustment:
            return self.is_late
        invoiced_on = (
            self.invoices[0].issued_at.date() if self.invoices else self.charge.period.start
        )
        if today - invoiced_on <= NEEDS_APPROVAL_AFTER:
            return False
        return self.invoiced not in map(self._less_waivers, self.charge.costs_before_amendments())

    def replaces(self, old: "Reconciliation") -> bool:
        """Whether this is a first invoice for days that a credit of the old charge gives back."""
        if self.is_adjustment or not old.invoices or self.charge.kind != old.charge.kind:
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
        if elsewhere := self.fee_billed_elsewhere:
            lines.append(InvoiceLine("Already invoiced", "Before invoicing began here", -elsewhere))
        for invoice in self.invoices:
            lines.append(InvoiceLine("Already invoiced", str(invoice), -invoice.amount))
        return [
            (line.item, line.arithmetic, f"{round_money(line.amount, self.charge.currency):f}")
            for line in lines
        ]

    def _less_waivers(self, cost: Decimal) -> Decimal:
        for waiver in self.waivers:
            cost -= waiver.covered_part(cost, self.charge.currency)
        return cost


def reconcile(usage: OrganizationUsage, ledger: Ledger | None = None) -> Iterator[Reconciliation]:
    """Yields every charge that the organization's contracts have, or have been invoiced for."""
    ledger = ledger or Ledger.fetch(usage.organization)
    if ledger.is_deleted:
        return  # Its usage is gone, so every overage invoice would be credited.
    present = [
        (contract, _present_charges(usage, contract, ledger.uncounted_months))
        for contract in usage.signed_contracts
    ]
    followed = {waiver: _charge_followed_by(waiver, present) for waiver in ledger.waivers}
    for contract, charges in present:
        invoices = ledger.invoices_by_charge(contract)
        late_charge_ids = ledger.late_charge_ids(contract)
        for charge_id, charge_invoices in invoices.items():
            if charge_id not in charges:
                charges[charge_id] = _dropped_charge(charge_invoices[0])
        for charge in sorted(charges.values(), key=lambda charge: charge.period.start):
            waivers = [
                waiver
                for waiver, found in followed.items()
                if (charge is found if found else charge.is_covered_by(waiver, contract))
            ]
            yield Reconciliation(
                contract,
                charge,
                invoices.get(charge.id, []),
                waivers,
                is_late=charge.id in late_charge_ids,
            )


def waivable_overage(usage: OrganizationUsage, contract: Contract) -> list[Charge]:
    """The contract's overage charges that cost something, and are or will be invoiced."""
    charges = []
    for each in reconcile(usage):
        charge = each.charge
        if each.contract != contract or charge.kind != Invoice.Kind.OVERAGE:
            continue
        if not each.is_billed_elsewhere and charge.cost and not each.is_waived:
            charges.append(charge)
    return charges


def _present_charges(
    usage: OrganizationUsage, contract: Contract, uncounted_months: set[date]
) -> dict[ChargeId, Charge]:
    charges = list(fee_charges(contract, usage.today))
    if contract.terms.has_overage_price:
        charges += overage_charges(contract, usage.rows([contract]), uncounted_months)
    return {charge.id: charge for charge in charges}


def _charge_followed_by(
    waiver: Waiver, present: list[tuple[Contract, dict[ChargeId, Charge]]]
) -> Charge | None:
    """The charge that a waived adjustment now belongs to, if the present terms have one.

    An edit can credit a charge and bill its days anew: in another currency, as part of a quarter,
    or under the next contract. What was waived is left off the new charge.
    """
    if waiver.amount is None or not waiver.follows_edits:
        return None
    own = [
        charge
        for contract, charges in present
        for charge in charges.values()
        if contract.pk == waiver.contract_id
    ]
    same = next((charge for charge in own if charge.key == waiver.charge), None)
    if same or waiver.amount < 0:
        return same  # A credit that was withheld must not raise the cost of any other charge.
    candidates = own  # Another contract's fee is the price of another deal.
    if waiver.charge_kind == Invoice.Kind.OVERAGE:
        candidates = [charge for _, charges in present for charge in charges.values()]
    for charge in candidates:
        has_days = waiver.period_start in charge.period and waiver.period_end in charge.period
        if charge.kind == waiver.charge_kind and has_days:
            return charge
    return None


def _dropped_charge(invoice: Invoice) -> Charge:
    """A charge of nothing, for an invoice that the contract's terms no longer call for."""
    line = InvoiceLine("No longer charged", "The contract's terms have changed.", Decimal())
    return Charge(
        invoice.charge, invoice.kind, invoice.period, invoice.currency, [line], is_due=False
    )
