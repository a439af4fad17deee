"""Where organizations stand today, in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from math import inf
from sys import float_info

from accounts.models import Organization
from common.csv_export import Rows
from contracts.models import Contract
from contracts.periods import Span
from plans.models import Meter
from usage.reporting.counted_usage import Ledger
from usage.reporting.forecast import Forecast, history_start, live_forecast
from usage.reporting.report import Row, report

NEAR_PERCENT = 80
ENDING_DAYS = 90


@dataclass
class Position:
    organization: Organization
    today: date
    contract: Contract | None = None
    next_contract: Contract | None = None
    rows: list[Row] = field(default_factory=list)  # Each allowance's running period, fullest first.
    forecasts: dict[Meter, Forecast | None] = field(default_factory=dict)

    @property
    def forecast(self) -> Forecast | None:
        return self.forecasts[self.rows[0].meter] if self.rows else None

    @property
    def expected_percent(self) -> int | None:
        made = self.forecast
        return 100 * made.end.expected // made.limit if made and made.limit else None

    @property
    def heading_over(self) -> list[tuple[Meter, date]]:
        """The allowances that are not over yet but are expected to be, and when."""
        made = self.forecasts.items()
        return [(meter, f.passes_on) for meter, f in made if f and f.passes_on]

    @property
    def fullest(self) -> Row | None:
        return self.rows[0] if self.rows else None

    @property
    def bucket_percent(self) -> int | None:
        bucket = self.rows[0].bucket if self.rows else None
        return 100 * (self.today - bucket.start).days // bucket.days if bucket else None

    @property
    def days_to_renewal(self) -> int | None:
        return (self.contract.end - self.today).days + 1 if self.contract else None

    @property
    def is_over(self) -> bool:
        return any(row.overage for row in self.rows)

    @property
    def is_near(self) -> bool:
        return not self.is_over and any((r.percent_used or 0) >= NEAR_PERCENT for r in self.rows)

    @property
    def is_ending(self) -> bool:
        return (self.days_to_renewal or inf) <= ENDING_DAYS and not self.next_contract


def fullness(row: Row) -> float:
    return row.cumulative / row.limit if row.limit else float_info.max if row.cumulative else 0


def positions(ids: Sequence[int], today: date) -> list[Position]:
    """Those of these organizations, in this order."""
    contracts: dict[int, list[Contract]] = defaultdict(list)
    signed = Contract.objects.signed().with_terms()
    signed = signed.filter(organization__in=ids, organization__deleted_on=None)
    # A contract that ended this month can share its bucket with the current one.
    for contract in signed.filter(end__gte=today.replace(day=1)):
        contracts[contract.organization_id].append(contract)
    organizations = Organization.objects.in_bulk(ids)
    everyone = [Position(organizations[pk], today) for pk in ids if pk in organizations]
    buckets: dict[int, Span] = {}
    for position in everyone:
        own = contracts[position.organization.pk]
        position.contract = next((c for c in own if today in c.span), None)
        position.next_contract = next((c for c in own if c.start > today), None)
        if position.contract:
            buckets[position.organization.pk] = position.contract.terms.bucket_nearest(today)

    since = min([history_start(today), *(bucket.start for bucket in buckets.values())])
    ledgers = Ledger.load_many([position.organization for position in everyone], Span(since, today))
    for position in everyone:
        if current := position.contract:
            pk = position.organization.pk
            others = [contract.terms for contract in contracts[pk] if contract != current]
            for allowance in current.terms.allowances:
                rows = list(report(current.terms, allowance, others, ledgers[pk], [buckets[pk]]))
                position.rows += [row for row in rows if today in row.period]
                position.forecasts[allowance.meter] = live_forecast(rows, today)
            position.rows.sort(key=fullness, reverse=True)
    return everyone


def portfolio_table(everyone: Iterable[Position]) -> Rows:
    yield (
        *("organization", "next_contract_id", "contract_id", "plan", "end", "days_to_renewal"),
        *(
            "meter",
            "used",
            "limit",
            "percent_used",
            "percent_of_bucket_passed",
            "overage",
            "expected",
        ),
    )
    for position in everyone:
        who = (position.organization.name, str(position.next_contract or ""))
        if not (contract := position.contract):
            yield (*who, *[""] * 11)
            continue
        terms = (contract.reference, contract.plan.code, contract.end, position.days_to_renewal)
        for row in position.rows:
            use = (row.meter.code, row.cumulative, row.limit, row.percent_used)
            made = position.forecasts[row.meter]
            yield (
                *who,
                *terms,
                *use,
                position.bucket_percent,
                row.overage,
                made and made.end.expected,
            )
