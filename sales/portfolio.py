"""Where organizations stand today, worked out in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from sys import float_info

from accounts.models import Organization
from common.csv_export import CsvRows
from common.dates import month_of
from common.quantities import plain
from contracts.models import Contract
from contracts.periods import Span
from plans.models import Meter
from usage.reporting.counted_usage import CountedUsage
from usage.reporting.forecast import Forecast, history_start, live_forecast
from usage.reporting.report import report
from usage.reporting.rows import ReportRow

NEAR_PERCENT = 80
ENDING_DAYS = 90
CSV_COLUMNS = (
    "organization",
    "next_contract_id",
    "contract_id",
    "plan",
    "end",
    "days_to_renewal",
    "meter",
    "used",
    "limit",
    "percent_used",
    "percent_of_bucket_passed",
    "overage",
    "expected",
)


@dataclass
class PortfolioRow:
    """One organization in the portfolio. Without a current contract, it has no figures."""

    organization: Organization
    today: date
    contract: Contract | None = None
    next_contract: Contract | None = None
    # Each allowance's running period, the fullest first.
    allowances: list[ReportRow] = field(default_factory=list)
    forecasts: dict[Meter, Forecast | None] = field(default_factory=dict)

    @property
    def plan_name(self) -> str | None:
        return self.contract.terms.on(self.today).plan_copy.name if self.contract else None

    @property
    def fullest(self) -> ReportRow | None:
        return self.allowances[0] if self.allowances else None

    @property
    def expected_percent(self) -> int | None:
        """The forecast for the fullest allowance, in percent of its limit."""
        forecast = self.forecasts[self.fullest.meter] if self.fullest else None
        if self.fullest is None or forecast is None or forecast.limit == 0:
            return None
        expected = forecast.end.expected - self.fullest.step.overage_before_raise
        return int(100 * expected // forecast.limit)

    @property
    def heading_over(self) -> list[tuple[Meter, date]]:
        """The allowances that are not over yet but are expected to be, and when."""
        return [
            (meter, forecast.passes_on)
            for meter, forecast in self.forecasts.items()
            if forecast and forecast.passes_on
        ]

    @property
    def percent_of_bucket_passed(self) -> int | None:
        if self.fullest is None:
            return None
        bucket = self.fullest.bucket
        return 100 * (self.today - bucket.start).days // bucket.days

    @property
    def days_to_renewal(self) -> int | None:
        return (self.contract.end - self.today).days + 1 if self.contract else None

    @property
    def is_over(self) -> bool:
        return any(row.is_over for row in self.allowances)

    @property
    def is_near(self) -> bool:
        percents = [row.percent_used or 0 for row in self.allowances]
        return not self.is_over and max(percents, default=0) >= NEAR_PERCENT

    @property
    def is_ending(self) -> bool:
        days = self.days_to_renewal
        return days is not None and days <= ENDING_DAYS and not self.next_contract


def share_used(row: ReportRow) -> float:
    """For sorting only: 0.5 is half of the limit. Any use of a limit of 0 sorts above all else."""
    if row.limit:
        return float(row.used_of_limit / row.limit)
    return float_info.max if row.cumulative else 0


def portfolio_rows(organization_ids: Sequence[int], today: date) -> list[PortfolioRow]:
    """A row for each of these organizations, in the same order."""
    contracts = _recent_contracts(organization_ids, today)
    organizations = Organization.objects.in_bulk(organization_ids)
    rows = [
        PortfolioRow(organizations[pk], today) for pk in organization_ids if pk in organizations
    ]
    since = history_start(today)
    for row in rows:
        own = contracts[row.organization.pk]
        row.contract = next((contract for contract in own if today in contract.span), None)
        row.next_contract = next((contract for contract in own if contract.start > today), None)
        if row.contract:
            since = min(since, row.contract.terms.bucket_nearest(today).start)

    counted = CountedUsage.fetch_many(organizations.values(), Span(since, today))
    for row in rows:
        _add_figures(row, contracts[row.organization.pk], counted[row.organization.pk])
    return rows


def portfolio_table(rows: Iterable[PortfolioRow]) -> CsvRows:
    yield CSV_COLUMNS
    for row in rows:
        first_cells = (row.organization.name, str(row.next_contract or ""))
        if row.contract is None:
            yield *first_cells, *[""] * (len(CSV_COLUMNS) - len(first_cells))
            continue
        for allowance in row.allowances:
            forecast = row.forecasts[allowance.meter]
            yield (
                *first_cells,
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


def _recent_contracts(organization_ids: Sequence[int], today: date) -> dict[int, list[Contract]]:
    """Current and upcoming contracts, and those that ended this month and may share its bucket."""
    signed = Contract.objects.signed().with_terms().filter(end__gte=month_of(today))
    by_organization: dict[int, list[Contract]] = defaultdict(list)
    for contract in signed.filter(organization__in=organization_ids, organization__deleted_on=None):
        by_organization[contract.organization_id].append(contract)
    return by_organization


def _add_figures(row: PortfolioRow, contracts: list[Contract], counted: CountedUsage) -> None:
    if row.contract is None:
        return
    terms = row.contract.terms
    other_terms = [contract.terms for contract in contracts if contract != row.contract]
    bucket = terms.bucket_nearest(row.today)
    for meter in terms.on(row.today).meters:
        periods = report(terms, meter, other_terms, counted, [bucket])
        running = [each for each in periods if row.today in each.bucket]
        row.allowances += [each.on(row.today) for each in running if row.today in each.period]
        row.forecasts[meter] = live_forecast(running, row.today)
    row.allowances.sort(key=share_used, reverse=True)
