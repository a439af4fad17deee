"""The one function that turns terms and daily usage into figures.

Pages, downloads, the API, alerts and invoices all use `report`, so they cannot disagree.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import groupby

from django.db.models import TextChoices

from accounts.models import App
from common.dates import month_end
from contracts.periods import Period, Span
from contracts.terms import AllowanceTerms, Terms
from plans.models import Meter
from usage.causes import Cause
from usage.metering.kinds import kind_of
from usage.models import Revision
from usage.reporting.counted_usage import CountedUsage


class Finality(TextChoices):
    PROVISIONAL = "provisional"
    FINAL = "final"
    REVISED = "revised"


@dataclass(frozen=True)
class PeriodRevision:
    """A revision as the customer sees it: what one period's figure was before it."""

    at: datetime
    causes: frozenset[Cause]
    previous_usage: int

    @property
    def reason(self) -> str:
        """Words like "late events (import 12) and a change of contract"."""
        return " and ".join(sorted(map(str, self.causes)))


@dataclass(frozen=True)
class ReportRow:
    """One allowance's figures in one period.

    Take a yearly limit of 1,000, with 1,100 used before March and 200 in March. March's row has
    `carried` 1,100, `usage` 200, `cumulative` 1,300, `overage` 300 and `new_overage` 200.
    """

    reference: str
    meter: Meter
    period: Period
    bucket: Span
    days: list[int]
    counted: CountedUsage = field(repr=False, compare=False)
    month_usage: int  # Of the whole calendar month, even if the period is only a part of it.
    carried: int  # What the bucket held before this period.
    limit: int
    # A contract year that starts in mid-month touches 13 months. For meters like MAU, its opening
    # part-month is shown, but is left out of cumulative usage.
    left_out: bool
    is_shared: bool  # Another monthly contract has the same meter in the same month.
    is_final: bool
    revisions: list[PeriodRevision]  # Newest first.

    @property
    def usage(self) -> int:
        return sum(self.days)

    @property
    def by_day(self) -> list[tuple[date, int]]:
        return list(zip(self.period.dates(), self.days, strict=True))

    @property
    def by_app(self) -> list[tuple[App, int]]:
        usage = self.counted.by_app(self.meter, self.period)
        return [(app, usage.get(app.pk, 0)) for app in self.counted.apps]

    @property
    def cumulative(self) -> int:
        return self.carried if self.left_out else self.carried + self.usage

    @property
    def overage(self) -> int:
        return max(self.cumulative - self.limit, 0)

    @property
    def earlier_overage(self) -> int:
        """The bucket's overage before this period began."""
        return max(self.carried - self.limit, 0)

    @property
    def new_overage(self) -> int:
        return self.overage - self.earlier_overage

    @property
    def percent_used(self) -> int | None:
        """Rounded down, so 100 means that the limit is reached. None if the limit is 0."""
        return 100 * self.cumulative // self.limit if self.limit else None

    @property
    def passed_limit_on(self) -> date | None:
        """The day on which the bucket went over its limit, if that was in this period."""
        if self.earlier_overage or not self.overage:
            return None
        cumulative = self.carried
        for day, usage in self.by_day:
            cumulative += usage
            if cumulative > self.limit:
                return day
        return None

    @property
    def status(self) -> Finality:
        if not self.is_final:
            return Finality.PROVISIONAL
        return Finality.REVISED if self.revisions else Finality.FINAL


def report(
    terms: Terms,
    allowance: AllowanceTerms,
    other_terms: Sequence[Terms],
    counted: CountedUsage,
    buckets: Sequence[Span] = (),
) -> Iterator[ReportRow]:
    """Yields a row for each period of these buckets, or else of the whole contract.

    `other_terms` are those of the organization's other contracts. Two monthly contracts that meet
    in mid-month share that month: usage runs on, against the larger of their limits.
    """
    meter = allowance.meter
    counts_twelve_months = terms.is_annual and not kind_of(meter).is_additive
    for bucket in buckets or terms.buckets:
        limit = terms.limit(allowance, bucket)
        carried = 0
        for period in bucket.periods():
            month_days = counted.days(meter, period.month)
            shared = [] if terms.is_annual else _shared_periods(period, meter, other_terms)
            for other_period, other_limit in shared:
                limit = max(limit, other_limit)
                if other_period.start < period.start:
                    carried += sum(month_days[other_period.day_slice])
            opens_in_mid_month = period.start == bucket.start and period.start.day != 1
            days = month_days[period.day_slice]
            row = ReportRow(
                reference=terms.reference,
                meter=meter,
                period=period,
                bucket=bucket,
                days=days,
                counted=counted,
                month_usage=sum(month_days),
                carried=carried,
                limit=limit,
                left_out=counts_twelve_months and opens_in_mid_month,
                is_shared=bool(shared),
                is_final=counted.is_final(meter, period.month),
                revisions=_period_revisions(counted.revisions(meter, period.month), period, days),
            )
            yield row
            carried = row.cumulative


def _shared_periods(
    period: Period, meter: Meter, other_terms: Sequence[Terms]
) -> list[tuple[Period, int]]:
    """Other monthly contracts' periods in the same month on the same meter, with their limits."""
    if not period.is_cut:
        return []
    month = Span(period.month, month_end(period.month))
    shared = []
    for other in other_terms:
        allowance = other.allowance(meter.code)
        if allowance and other.span.overlaps(month) and not other.is_annual and not other.draft:
            other_period = Period(max(other.start, month.start), min(other.end, month.end))
            shared.append((other_period, other.limit(allowance, other_period)))
    return shared


def _period_revisions(
    revisions: list[Revision], period: Period, days: list[int]
) -> list[PeriodRevision]:
    """The month's revisions that changed this period, newest first.

    An import revises a month app by app, so one day's revisions with the same causes become one.
    """
    period_revisions = []
    usage = sum(days)
    groups = groupby(reversed(revisions), lambda each: (each.cause_set, each.created_at.date()))
    for (causes, _), group in groups:
        same_causes = list(group)
        change = sum(sum(revision.changes[period.day_slice]) for revision in same_causes)
        if change:
            usage -= change
            period_revisions.append(PeriodRevision(same_causes[0].created_at, causes, usage))
    return period_revisions
