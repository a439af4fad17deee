"""The one function that turns terms and daily usage into figures.

Pages, downloads, the API, alerts and invoices all use `report`, so they cannot disagree.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from common.dates import month_end
from common.quantities import Quantity
from contracts.periods import Period, Span
from contracts.terms import Terms
from plans.models import Meter
from plans.prices import Price
from usage.metering.kinds import kind_of
from usage.models import Revision
from usage.reporting.counted_usage import CountedUsage
from usage.reporting.rows import PeriodRevision, ReportRow, Step
from usage.reporting.standing import Standing


class _DaysOnTerms(NamedTuple):
    """Some days of one month, with the limit and the price that a contract gives them."""

    period: Period
    limit: int
    price: Price | None


@dataclass
class _RunningBucket:
    """Adds up one bucket's usage, in date order."""

    standing: Standing = field(default_factory=Standing)

    def add(self, days: _DaysOnTerms, usage: Quantity) -> Step:
        opening = self.standing.with_limit(days.limit)
        self.standing = opening.with_cumulative(opening.cumulative + usage)
        return Step(days.period, days.price, opening, self.standing)


def report(
    terms: Terms,
    meter: Meter,
    other_terms: Sequence[Terms],
    counted: CountedUsage,
    buckets: Sequence[Span] = (),
) -> Iterator[ReportRow]:
    """Yields a row for each period that has an allowance, in these buckets or else in all.

    `other_terms` are those of the organization's other contracts. Two monthly contracts that meet
    in mid-month share that month: usage runs on, against the larger of their limits.
    """
    counts_twelve_months = leaves_out_opening_days(terms, meter)
    for contract_bucket, bucket in _allowance_buckets(terms, meter, buckets or terms.buckets):
        running = _RunningBucket()
        for period in bucket.periods():
            month_days = counted.days(meter, period.month)
            is_shared = False
            if period.is_cut and not terms.is_annual:
                is_shared = _add_rest_of_month(
                    running, period, meter, [terms, *other_terms], month_days
                )
            usage_before = running.standing.cumulative
            opens_in_mid_month = period.start == bucket.start and period.start.day != 1
            left_out = counts_twelve_months and opens_in_mid_month
            steps = [
                running.add(each, 0 if left_out else sum(month_days[each.period.day_slice]))
                for each in _days_on_terms(terms, meter, period)
            ]
            days = month_days[period.day_slice]
            yield ReportRow(
                reference=terms.reference,
                meter=meter,
                period=period,
                bucket=bucket,
                contract_period=_part_of_month(period, contract_bucket)
                if period.is_cut
                else period,
                days=days,
                counted=counted,
                month_usage=sum(month_days),
                usage_before=usage_before,
                steps=steps,
                step=steps[-1],
                left_out=left_out,
                is_shared=is_shared,
                is_final=counted.is_final(meter, period.month),
                revisions=_period_revisions(counted.revisions(meter, period.month), period, days),
            )


def leaves_out_opening_days(terms: Terms, meter: Meter) -> bool:
    """Whether a bucket that starts in mid-month leaves that part-month out of cumulative usage."""
    return terms.is_annual and not kind_of(meter).is_additive


def _allowance_buckets(
    terms: Terms, meter: Meter, buckets: Sequence[Span]
) -> Iterator[tuple[Span, Span]]:
    """Each bucket, with each part of it in which the meter has an allowance."""
    spans = terms.spans_of(meter)
    for bucket in buckets:
        for span in spans:
            if span.start <= bucket.start and bucket.end <= span.end:
                yield bucket, bucket
            elif span.overlaps(bucket):
                part = bucket.shared_with(span)
                yield bucket, part if terms.is_annual else Period(part.start, part.end)


def _days_on_terms(terms: Terms, meter: Meter, period: Period) -> list[_DaysOnTerms]:
    """The period's days that have an allowance, cut wherever its limit or its price changes."""
    found: list[_DaysOnTerms] = []
    previous = None
    for stage in terms.stages_in(period):
        allowance = stage.allowance(meter) if stage.span.overlaps(period) else None
        current = (stage.limit(allowance), allowance.price) if allowance else None
        if current:
            start = found.pop().period.start if current == previous else stage.span.start
            days = Period(max(start, period.start), min(stage.span.end, period.end))
            found.append(_DaysOnTerms(days, *current))
        previous = current
    return found


def _add_rest_of_month(
    running: _RunningBucket,
    period: Period,
    meter: Meter,
    all_terms: Sequence[Terms],
    month_days: list[Quantity],
) -> bool:
    """Starts a cut month's bucket from the month's other allowances, and says if it has any."""
    month = Period(period.month, month_end(period.month))
    others = []
    for terms in all_terms:
        if terms.is_annual or terms.draft:
            continue
        for days in _days_on_terms(terms, meter, month):
            if not days.period.overlaps(period):
                others.append(days)
            # A contract's first limit holds for all of the month. A later one starts on its date.
            if days.period.start == terms.start:
                running.standing = running.standing.with_limit(days.limit)
    for days in sorted(others, key=lambda days: days.period):
        if days.period.start < period.start:
            running.add(days, sum(month_days[days.period.day_slice]))
    return bool(others)


def _part_of_month(period: Period, bucket: Span) -> Period:
    """All the days of the period's month that are in the bucket."""
    return Period(max(period.month, bucket.start), min(month_end(period.month), bucket.end))


def _period_revisions(
    revisions: list[Revision], period: Period, days: list[Quantity]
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
