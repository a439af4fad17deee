"""Comparing what each charge costs now with what has been invoiced and waived for it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from billing.charges import Charge, ChargeId, ChargeKind, Line
from billing.earlier_terms import fees_before_amendments, fees_billed_elsewhere
from billing.ledger import Ledger
from billing.models import NEEDS_APPROVAL_AFTER, Invoice, Waiver
from billing.pricing import price_contract
from common import formats
from common.money import format_money, round_money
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
    today: date
    was_added_to_old_period: bool = False  # By an edit. A LateCharge records that.
    cost_elsewhere: Decimal = Decimal()  # What it came to when invoicing began on this site.

    @property
    def is_billed_elsewhere(self) -> bool:
        """True if the charge fell due before invoicing began here, and has no first invoice."""
        if not self.charge.is_before(self.contract.first_invoiced_day):
            return False
        return not self.invoices or self.invoices[0].kind == Invoice.Kind.ADJUSTMENT

    @property
    def fee_billed_elsewhere(self) -> Decimal:
        """The fee that another system billed. A later amendment is adjusted against it."""
        is_fee = self.charge.kind == ChargeKind.FEE
        return self.cost_elsewhere if is_fee and self.is_billed_elsewhere else Decimal()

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
        """True if the next invoice corrects an earlier one, from this site or from elsewhere."""
        is_fee = self.charge.kind == ChargeKind.FEE
        return bool(self.invoices) or (is_fee and self.is_billed_elsewhere)

    @property
    def title(self) -> str:
        """The title of its next invoice: Fee, Overage, Fee adjustment or Overage adjustment."""
        return self.charge.kind.invoice_title(is_adjustment=self.is_adjustment)

    @property
    def summary(self) -> str:
        """Its next invoice in words, like "310.00 EUR for Jan 2025"."""
        return f"{format_money(self.difference, self.currency)} for {self.charge.period}"

    @property
    def needs_invoice(self) -> bool:
        if not self.charge.is_final:
            return False
        if self.is_adjustment:
            return self.difference != 0
        if self.was_added_to_old_period and self.difference == 0:
            return False  # Nobody should be asked to approve an invoice for nothing.
        return not self.is_billed_elsewhere and self.charge.period.start <= self.today

    def needs_approval(self, run_on: date) -> bool:
        if self.is_waived:
            return False
        if not self.is_adjustment:
            return self.was_added_to_old_period
        invoiced_on = (
            self.invoices[0].issued_at.date() if self.invoices else self.charge.period.start
        )
        if run_on - invoiced_on <= NEEDS_APPROVAL_AFTER:
            return False
        earlier_fees = fees_before_amendments(self.contract.terms, self.charge, self.today)
        return self.invoiced not in map(self._less_waivers, earlier_fees)

    def replaces(self, old: "Reconciliation") -> bool:
        """True if this charge bills the old one's days again.

        A monthly fee that is corrected to a quarterly one credits January, and bills the quarter.
        """
        if self.is_adjustment or not old.invoices or self.charge.kind != old.charge.kind:
            return False
        old_days = old.invoices[0].period
        has_lost_days = old.charge.cost == 0 or old.charge.period != old_days
        return old.difference < 0 and has_lost_days and self.charge.period.overlaps(old_days)

    @property
    def lines(self) -> list[Line]:
        """The lines of the next invoice. They add up to the difference."""
        lines = list(self.charge.lines)
        if waived := self.charge.cost - self.owed:
            lines.append(Line("Waived", "", -waived))
        if elsewhere := self.fee_billed_elsewhere:
            lines.append(Line("Already invoiced", "Before invoicing began here", -elsewhere))
        for invoice in self.invoices:
            item = "Already credited" if invoice.is_credit else "Already invoiced"
            lines.append(Line(item, str(invoice), -invoice.amount))
        return [line._replace(amount=round_money(line.amount, self.currency)) for line in lines]

    def _less_waivers(self, cost: Decimal) -> Decimal:
        for waiver in self.waivers:
            cost -= waiver.covered_part(cost, self.currency)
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
        elsewhere = fees_billed_elsewhere(contract, usage.today)
        charges = charges | _dropped_charges(contract, charges, invoices, elsewhere)
        for charge in sorted(charges.values(), key=lambda charge: charge.period.start):
            waivers = [
                waiver
                for waiver, found in followed.items()
                if (charge is found if found else waiver.covers(charge, contract))
            ]
            then = charge if charge.kind == ChargeKind.OVERAGE else elsewhere.get(charge.id)
            yield Reconciliation(
                contract,
                charge,
                invoices.get(charge.id, []),
                waivers,
                usage.today,
                was_added_to_old_period=charge.id in late_charge_ids,
                cost_elsewhere=then.cost if then else Decimal(),
            )


def waivable_overage(usage: OrganizationUsage, contract: Contract) -> list[Charge]:
    """The contract's overage charges that cost something, and are or will be invoiced."""
    charges = []
    for each in reconcile(usage):
        charge = each.charge
        if each.contract != contract or charge.kind != ChargeKind.OVERAGE:
            continue
        if not each.is_billed_elsewhere and charge.cost and not each.is_waived:
            charges.append(charge)
    return charges


def _present_charges(
    usage: OrganizationUsage, contract: Contract, uncounted_months: set[date]
) -> dict[ChargeId, Charge]:
    rows = usage.rows([contract]) if contract.terms.has_overage_price else []
    charges = price_contract(contract.terms, rows, usage.today, uncounted_months)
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
    if waiver.charge_kind == ChargeKind.OVERAGE:
        candidates = [charge for _, charges in present for charge in charges.values()]
    for charge in candidates:
        has_days = waiver.period_start in charge.period and waiver.period_end in charge.period
        if charge.kind == waiver.charge_kind and has_days:
            return charge
    return None


def _dropped_charges(
    contract: Contract,
    present: dict[ChargeId, Charge],
    invoices: dict[ChargeId, list[Invoice]],
    billed_elsewhere: dict[ChargeId, Charge],
) -> dict[ChargeId, Charge]:
    """A charge of nothing, for each one that was billed and that the terms no longer call for."""
    dropped = {}
    for charge_id, charge in billed_elsewhere.items():
        if charge_id not in present and charge.cost:
            why = f"The contract ended early, on {formats.day(contract.end)}."
            dropped[charge_id] = replace(charge, lines=[Line("No longer charged", why, Decimal())])
    for charge_id, (first, *_) in invoices.items():
        if charge_id not in present and charge_id not in dropped:
            line = Line("No longer charged", "The contract's terms have changed.", Decimal())
            kind = ChargeKind(first.charge_kind)
            dropped[charge_id] = Charge(first.charge, kind, first.period, first.currency, [line])
    return dropped
