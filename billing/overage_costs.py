"""What overage costs, as the usage pages show it."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from billing.models import Waiver
from billing.pricing import price_contract
from common.money import split_money
from contracts.models import Contract
from usage.reporting.app_shares import AppShares
from usage.reporting.forecast import Forecast
from usage.reporting.rows import ReportRow


class OverageCost(NamedTuple):
    owed: Decimal
    waived: Decimal
    has_several_prices: bool


def overage_cost(contract: Contract, rows: Sequence[ReportRow]) -> OverageCost | None:
    """What the overage in these rows costs. None if it has no price."""
    charges = price_contract(contract.terms, rows, fees_as_of=None)
    if not charges:
        return None
    waivers = Waiver.objects.in_force().for_organization(contract.organization_id).filter(due=None)
    owed = waived = Decimal()
    for charge in charges:
        if any(waiver.covers(charge, contract) for waiver in waivers):
            waived += charge.cost
        else:
            owed += charge.cost
    prices = {step.price for row in rows for step in row.steps if step.new_overage}
    return OverageCost(owed, waived, bool(prices - {rows[-1].step.price}))


def expected_cost(contract: Contract, forecast: Forecast) -> Decimal:
    """What the running bucket's overage is expected to cost this contract."""
    charges = price_contract(contract.terms, forecast.rows, fees_as_of=None)
    return sum((charge.cost for charge in charges), Decimal())


def app_costs(contract: Contract, shares: AppShares) -> dict[int, Decimal]:
    """Each period's overage cost, split by the apps' usage in it. By the app's id.

    It is empty if no overage is owed.
    """
    costs: dict[int, Decimal] = defaultdict(Decimal)
    for row in shares.rows:
        cost = overage_cost(contract, [row]) if row.new_overage else None
        if cost and cost.owed:
            by_app = row.counted.by_app(row.meter, row.period)
            # Sorted, so that an odd cent goes to the same app every time.
            app_ids = sorted(by_app)
            parts = split_money(cost.owed, [by_app[pk] for pk in app_ids], contract.currency)
            for app_id, part in zip(app_ids, parts, strict=True):
                costs[app_id] += part
    return dict(costs)
