"""What overage costs, for the usage pages. They are in a lower layer, and cannot import billing."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from django import template

from billing.charges import cost_of, overage_charges
from billing.models import Waiver
from contracts.differences import format_price
from contracts.models import Contract
from usage.reporting.forecast import Forecast
from usage.reporting.rows import ReportRow

register = template.Library()
register.simple_tag(format_price)


class OverageCost(NamedTuple):
    owed: Decimal
    waived: Decimal
    has_several_prices: bool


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
    prices = {step.price for row in rows for step in row.steps if step.new_overage}
    return OverageCost(owed, waived, bool(prices - {rows[-1].step.price}))


@register.simple_tag
def expected_overage_cost(forecast: Forecast, currency: str) -> Decimal:
    """What a bucket's overage is expected to cost this contract, each unit at its day's price."""
    by_price = forecast.overage_by_price.items()
    return sum((cost_of(units, price, currency) for price, units in by_price), Decimal())
