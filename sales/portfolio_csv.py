"""The portfolio as CSV rows. Programs read these columns, so they keep their names and order."""

from collections.abc import Iterable

from common.downloads.csv_export import CsvRows
from common.quantities import plain
from sales.portfolio import PortfolioRow

ALLOWANCE_COLUMNS = (
    *("contract_id", "plan", "end", "days_to_renewal", "meter", "used", "limit"),
    *("percent_used", "percent_of_bucket_passed", "overage", "expected"),
)
MONEY_COLUMNS = ("currency", "yearly_fees", "uninvoiced_overage")


def portfolio_table(rows: Iterable[PortfolioRow]) -> CsvRows:
    """The portfolio's rows. A customer's money is only on its first, so columns can be summed.

    Money in a second currency goes on the next row, which is added if there is none.
    """
    yield "organization", "next_contract_id", *ALLOWANCE_COLUMNS, *MONEY_COLUMNS, "silent_apps"
    for row in rows:
        allowances = _allowance_cells(row)
        money = [(each.currency, each.yearly_fees, each.uninvoiced_overage) for each in row.money]
        silent = ", ".join(feed.app.name for feed in row.silent_feeds)
        for index in range(max(len(allowances), len(money), 1)):
            yield (
                row.organization.name,
                str(row.next_contract or ""),
                *(allowances[index] if index < len(allowances) else [""] * len(ALLOWANCE_COLUMNS)),
                *(money[index] if index < len(money) else [""] * len(MONEY_COLUMNS)),
                silent,
            )


def _allowance_cells(row: PortfolioRow) -> list[tuple[object, ...]]:
    if row.contract is None:
        return []
    cells: list[tuple[object, ...]] = []
    for allowance in row.allowances:
        forecast = row.forecasts[allowance.meter]
        cells.append(
            (
                row.contract.reference,
                row.contract.terms.on(row.today).plan.code,
                row.contract.end,
                row.days_to_renewal,
                allowance.meter.code,
                plain(allowance.cumulative),
                allowance.limit,
                allowance.percent_used,
                row.percent_of_bucket_passed,
                plain(allowance.overage),
                plain(forecast.end.expected) if forecast else None,
            )
        )
    return cells
