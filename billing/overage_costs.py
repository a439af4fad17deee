"""What overage costs, as the usage pages show it."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from billing.charges import overage_charges
from billing.models import Waiver
from common.money import split_money
from contracts.models import Contract
from usage.reporting.app_shares import AppShares
from usage.reporting.rows import ReportRow


class OverageCost(NamedTuple):
    owed: Decimal
    waived: Decimal
    has_several_prices: bool


def overage_cost(contract: Contract, rows: Sequence[ReportRow]) -> OverageCost | None:
    """What the overage in these rows costs. None if it has no price."""
    charges = list(overage_charges(contract, rows))
    if not charges:
        return None
    waivers = Waiver.objects.in_force().for_organization(contract.organization_id).filter(due=None)
    owed = waived = Decimal()
    for charge in charges:
        if any(charge.is_covered_by(waiver, contract) for waiver in waivers):
            waived += charge.cost
        else:
            owed += charge.cost
    prices = {step.price for row in rows for step in row.steps if step.new_overage}
    return OverageCost(owed, waived, bool(prices - {rows[-1].step.price}))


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
