"""What overage costs, for the usage pages. They are in a lower layer, and cannot import billing."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from django import template

from billing.charges import overage_charges, price_of
from billing.models import Waiver
from contracts.models import Contract
from contracts.terms import Terms
from usage.reporting.report import ReportRow

register = template.Library()


class OverageCost(NamedTuple):
    owed: Decimal
    waived: Decimal


@register.simple_tag
def overage_cost(contract: Contract, rows: Sequence[ReportRow]) -> OverageCost | None:
    """What the overage in these rows costs. None if it has no price."""
    charges = list(overage_charges(contract, rows))
    if not charges:
        return None
    waivers = Waiver.objects.for_organization(contract.organization_id).filter(due=None)
    owed = waived = Decimal()
    for charge in charges:
        if any(charge.is_covered_by(waiver, contract) for waiver in waivers):
            waived += charge.cost
        else:
            owed += charge.cost
    return OverageCost(owed, waived)


@register.simple_tag
def expected_overage_cost(
    terms: Terms, bucket: Sequence[ReportRow], overage: int
) -> Decimal | None:
    """What a bucket's forecast overage would cost, less what the previous contract bills of it."""
    first = bucket[0]
    allowance = terms.allowance(first.meter.code)
    if allowance is None:
        return None
    return price_of(overage - first.earlier_overage, allowance, terms.currency)
