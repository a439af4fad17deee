"""Where organizations stand today, worked out in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from accounts.models import Organization
from common.dates import add_months, month_of, months_between
from contracts.models import Contract
from contracts.periods import Span
from plans.models import Meter
from sales.models import LimitRequest, PortfolioEntry
from sales.money import Money, add_up
from sales.trend import TREND_MONTHS, Trend, draw_trend
from usage.models import Feed
from usage.reporting.counted_usage import CountedUsage, preload_silent_feeds
from usage.reporting.forecast import Forecast, history_start, live_forecast
from usage.reporting.report import report
from usage.reporting.rows import NEAR_PERCENT, ReportRow

ENDING_DAYS = 90


@dataclass
class PortfolioRow:
    """One organization in the portfolio. Without a current contract, it has no figures."""

    organization: Organization
    today: date
    contract: Contract | None = None
    next_contract: Contract | None = None
    drafted_renewal: Contract | None = None
    # Each allowance's running period, the fullest first.
    allowances: list[ReportRow] = field(default_factory=list)
    forecasts: dict[Meter, Forecast | None] = field(default_factory=dict)
    silent_feeds: list[Feed] = field(default_factory=list)
    limit_requests: list[LimitRequest] = field(default_factory=list)  # The open ones.
    # These two need all of the organization's history, so they are read from its PortfolioEntry.
    money: list[Money] = field(default_factory=list)
    uncovered_since: date | None = None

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
        expected = forecast.end.expected - self.fullest.overage_before_raise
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
    def renewal_state(self) -> str:
        if self.next_contract:
            return "Renewed"
        return "Renewal drafted" if self.drafted_renewal else "No renewal yet"

    @cached_property
    def trend(self) -> Trend | None:
        """The last twelve months' usage on the fullest allowance's meter."""
        if self.fullest is None:
            return None
        meter, counted = self.fullest.meter, self.fullest.counted
        months = months_between(_trend_start(self.today), self.today)
        return draw_trend(meter, [sum(counted.days(meter, month)) for month in months])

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


def portfolio_rows(organization_ids: Sequence[int], today: date) -> list[PortfolioRow]:
    """A row for each of these organizations, in the same order."""
    contracts = _recent_contracts(organization_ids, today)
    organizations = Organization.objects.in_bulk(organization_ids)
    rows = [
        PortfolioRow(organizations[pk], today) for pk in organization_ids if pk in organizations
    ]
    since = min(history_start(today), _trend_start(today))
    for row in rows:
        drafts = [contract for contract in contracts[row.organization.pk] if contract.draft]
        own = [contract for contract in contracts[row.organization.pk] if not contract.draft]
        row.contract = next((contract for contract in own if today in contract.span), None)
        row.next_contract = next((contract for contract in own if contract.start > today), None)
        if contract := row.contract:
            row.drafted_renewal = next((each for each in drafts if each.start > contract.end), None)
            since = min(since, row.contract.terms.bucket_nearest(today).start)

    counted = CountedUsage.fetch_many(organizations.values(), Span(since, today))
    preload_silent_feeds(counted, today)
    entries = PortfolioEntry.objects.in_bulk(organization_ids)
    requests = LimitRequest.objects.open(today).filter(contract__organization__in=organization_ids)
    requests = requests.select_related("contract__organization", "meter")
    for row in rows:
        pk = row.organization.pk
        row.limit_requests = [each for each in requests if each.contract.organization_id == pk]
        row.silent_feeds = counted[pk].silent_feeds
        _add_figures(row, contracts[pk], counted[pk])
        if entry := entries.get(pk):
            row.money, row.uncovered_since = add_up([entry.money]), entry.uncovered_since
    return rows


def _trend_start(today: date) -> date:
    return add_months(month_of(today), 1 - TREND_MONTHS)


def _recent_contracts(organization_ids: Sequence[int], today: date) -> dict[int, list[Contract]]:
    """Current and upcoming contracts, and those that ended this month and may share its bucket."""
    recent = Contract.objects.with_terms().filter(end__gte=month_of(today))
    by_organization: dict[int, list[Contract]] = defaultdict(list)
    for contract in recent.filter(organization__in=organization_ids, organization__deleted_on=None):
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
    row.allowances.sort(key=lambda each: each.share_used, reverse=True)
