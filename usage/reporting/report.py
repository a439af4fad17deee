"""The one function that turns terms and daily usage into figures. Everything shown uses it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import accumulate, groupby

from django.db.models import TextChoices

from accounts.models import App
from common.dates import DAY, month_end
from contracts.periods import Period, Span
from contracts.terms import AllowanceTerms, Terms
from plans.models import Meter
from usage.reporting.counted_usage import Ledger


class Finality(TextChoices):
    PROVISIONAL = "provisional"
    FINAL = "final"
    REVISED = "revised"


@dataclass(frozen=True)
class Correction:
    at: datetime
    cause: str
    was: int


@dataclass(frozen=True)
class Row:
    reference: str
    meter: Meter
    period: Period
    bucket: Span
    days: list[int]
    ledger: Ledger = field(repr=False, compare=False)
    month_usage: int  # Of the whole calendar month, where the period is only a part.
    carried: int  # What the bucket held before this period.
    limit: int
    left_out: bool  # The opening part-month of a contract year, which would be its thirteenth.
    shared: bool  # Another monthly contract has the same meter in this month.
    final: bool
    corrections: list[Correction]

    @property
    def usage(self) -> int:
        return sum(self.days)

    @property
    def by_app(self) -> list[tuple[App, int]]:
        usage = self.ledger.by_app(self.meter, self.period)
        return [(app, usage.get(app.pk, 0)) for app in self.ledger.apps]

    @property
    def cumulative(self) -> int:
        return self.carried + (0 if self.left_out else self.usage)

    @property
    def overage(self) -> int:
        return max(self.cumulative - self.limit, 0)

    @property
    def new_overage(self) -> int:
        return self.overage - max(self.carried - self.limit, 0)

    @property
    def percent_used(self) -> int | None:
        return 100 * self.cumulative // self.limit if self.limit else None

    @property
    def passed_limit_on(self) -> date | None:
        """The day on which the bucket went over, if that was in this period."""
        if not self.carried <= self.limit < self.cumulative:
            return None
        within = sum(self.carried + total <= self.limit for total in accumulate(self.days))
        return self.period.start + within * DAY

    @property
    def status(self) -> Finality:
        if not self.final:
            return Finality.PROVISIONAL
        return Finality.REVISED if self.corrections else Finality.FINAL


def report(
    terms: Terms,
    allowance: AllowanceTerms,
    others: Sequence[Terms],
    ledger: Ledger,
    buckets: Sequence[Span] = (),
) -> Iterator[Row]:
    """A row per period of these buckets, or of all. `others` are the organization's other terms."""
    meter = allowance.meter
    for bucket in buckets or terms.buckets:
        limit, carried = terms.limit(allowance, bucket), 0
        for period in bucket.periods():
            month = ledger.days(meter, period.month)
            sharing = [] if terms.is_annual else list(_sharing(period, meter, others))
            for other, other_limit in sharing:
                limit = max(limit, other_limit)
                carried += sum(month[other.in_month]) if other.start < period.start else 0
            opens_mid_month = period.start == bucket.start and period.start.day != 1
            days = month[period.in_month]
            row = Row(
                reference=terms.reference,
                meter=meter,
                period=period,
                bucket=bucket,
                days=days,
                ledger=ledger,
                month_usage=sum(month),
                carried=carried,
                limit=limit,
                left_out=terms.is_annual and opens_mid_month and not meter.is_additive,
                shared=bool(sharing),
                final=(meter.pk, period.month) in ledger.revisions,
                corrections=_corrections(meter, period, sum(days), ledger),
            )
            yield row
            carried = row.cumulative


def _sharing(period: Period, meter: Meter, others: Sequence[Terms]) -> Iterator[tuple[Period, int]]:
    """Other monthly contracts' periods in the same month and on the same meter, with limits."""
    month = Span(period.month, month_end(period.month))
    for other in others if period.is_cut else ():
        allowance = other.allowance(meter.code)
        if allowance and other.span.overlaps(month) and not (other.is_annual or other.draft):
            theirs = Period(max(other.start, month.start), min(other.end, month.end))
            yield theirs, other.limit(allowance, theirs)


def _corrections(meter: Meter, period: Period, usage: int, ledger: Ledger) -> list[Correction]:
    """Newest first. One cause is counted app by app, but is one correction."""
    corrections = []
    newest_first = reversed(ledger.revisions.get((meter.pk, period.month), []))
    for (cause, _), group in groupby(newest_first, lambda r: (r.cause, r.created_at.date())):
        revisions = list(group)
        if change := sum(sum(revision.changes[period.in_month]) for revision in revisions):
            usage -= change
            corrections.append(Correction(revisions[0].created_at, cause, usage))
    return corrections
