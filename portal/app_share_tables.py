"""Usage by App's table, for the page and as a download. `costs` is empty if none is shown."""

from decimal import Decimal

from common.downloads.csv_export import CsvRows
from common.formats import number
from common.money import format_money
from common.quantities import plain
from contracts.models import Contract
from usage.reporting.app_shares import AppShares, Share


def app_shares_table(contract: Contract, shares: AppShares, costs: dict[int, Decimal]) -> CsvRows:
    yield (
        *("contract_id", "meter", "period_start", "period_end", "app", "usage", "percent"),
        *("before_start", "before_end", "usage_before", "change", "overage_cost", "currency"),
    )
    days, before = shares.days, shares.days_before
    for share in shares.shares:
        yield (
            *(contract.reference, shares.meter.code, days.start, days.end, share.app.name),
            *(plain(share.usage), share.percent, before.start, before.end),
            plain(share.usage_before),
            share.change,  # A number, since text that starts with a minus sign would be escaped.
            *((costs.get(share.app.pk, 0), contract.currency) if costs else (None, None)),
        )


def app_share_rows(
    contract: Contract, shares: AppShares, costs: dict[int, Decimal]
) -> list[dict[str, str]]:
    """The page's rows, with the total last. They are text already, since filters are slow."""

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
