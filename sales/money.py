"""What a customer is worth. Every amount comes from the code that makes invoices."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from billing.charges import ChargeKind
from billing.pricing import yearly_fee
from billing.reconciling import Reconciliation
from usage.reporting.organization_usage import OrganizationUsage

# As a portfolio entry stores it: for each currency, the fields of `Money` as text.
StoredMoney = dict[str, list[str]]


@dataclass
class Money:
    """Amounts in one currency."""

    currency: str
    yearly_fees: Decimal = Decimal()
    # Overage so far that invoices have yet to charge or credit, including any that needs approval.
    uninvoiced_overage: Decimal = Decimal()
    fees_up_for_renewal: Decimal = Decimal()


def customer_money(
    usage: OrganizationUsage, reconciliations: Iterable[Reconciliation], *, is_ending: bool
) -> StoredMoney:
    fees: dict[str, Decimal] = defaultdict(Decimal)
    overage: dict[str, Decimal] = defaultdict(Decimal)
    contract = usage.current_contract
    if contract and not usage.organization.deleted_on:
        fees[contract.currency] = yearly_fee(contract.terms, usage.today)
    for each in reconciliations:
        if each.charge.kind == ChargeKind.OVERAGE and not each.is_billed_elsewhere:
            overage[each.charge.currency] += each.difference
    return {
        currency: [
            str(fees[currency]),
            str(overage[currency]),
            str(fees[currency] if is_ending else 0),
        ]
        for currency in sorted({*fees, *overage})
        if fees[currency] or overage[currency]
    }


def add_up(customers: Iterable[StoredMoney]) -> list[Money]:
    """A sum for each currency. Currencies are never added to one another."""
    totals: dict[str, Money] = {}
    for stored in customers:
        for currency, (fees, overage, up_for_renewal) in stored.items():
            total = totals.setdefault(currency, Money(currency))
            total.yearly_fees += Decimal(fees)
            total.uninvoiced_overage += Decimal(overage)
            total.fees_up_for_renewal += Decimal(up_for_renewal)
    return [totals[currency] for currency in sorted(totals)]
