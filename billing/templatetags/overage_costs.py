"""What overage costs, for the usage pages. They are in a lower layer, and cannot import billing."""

from decimal import Decimal

from django import template

from billing.charges import cost_of
from billing.overage_costs import app_costs, overage_cost
from common.formats import number
from common.money import format_money
from contracts.differences import format_price
from contracts.models import Contract
from usage.reporting.app_shares import AppShares, Share
from usage.reporting.forecast import Forecast

register = template.Library()
register.simple_tag(format_price)
register.simple_tag(overage_cost)


@register.simple_tag
def expected_overage_cost(forecast: Forecast, currency: str) -> Decimal:
    """What a bucket's overage is expected to cost this contract, each unit at its day's price."""
    by_price = forecast.overage_by_price.items()
    return sum((cost_of(units, price, currency) for price, units in by_price), Decimal())


@register.simple_tag
def app_share_rows(
    contract: Contract, shares: AppShares, *, with_money: bool
) -> list[dict[str, str]]:
    """Usage by App's table, with its total last. It is text already, since filters are slow."""
    costs = app_costs(contract, shares) if with_money else {}

    def row(name: str, share: Share, cost: Decimal) -> dict[str, str]:
        money = format_money(cost, contract.currency) if costs else ""
        return _cells(share) | {"name": name, "cost": money}

    rows = [row(each.app.name, each, costs.get(each.app.pk, Decimal())) for each in shares.shares]
    return [*rows, row("All apps", shares.total, sum(costs.values(), Decimal()))]


def _cells(share: Share) -> dict[str, str]:
    cells = {"usage": number(share.usage), "percent": str(share.percent), "change": "–"}
    if share.change:
        sign = "−" if share.change < 0 else "+"
        percent = share.percent_change
        cells["change"] = f"{sign}{number(max(share.change, -share.change))}"
        cells["percent_change"] = "new" if percent is None else f"{sign}{abs(percent):,}%"
    return cells
