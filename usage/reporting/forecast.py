"""Where a running bucket is expected to end."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import dropwhile

from common.dates import DAY, add_months, month_end, month_of, months_between
from contracts.periods import Period
from plans.models import Meter
from usage.reporting import projection
from usage.reporting.projection import MONTHS_NEEDED, MONTHS_USED, Estimate
from usage.reporting.report import Row


@dataclass(frozen=True)
class Point:
    """Cumulative usage at the end of a period."""

    period: Period
    expected: int
    low: int
    high: int


@dataclass(frozen=True)
class Forecast:
    as_of: date
    limit: int
    points: list[Point]
    passes_on: date | None  # None if the limit is passed already, or is not expected to be.

    @property
    def end(self) -> Point:
        return self.points[-1]

    @property
    def overage(self) -> int:
        return max(self.end.expected - self.limit, 0)


def history_start(day: date) -> date:
    """A ledger must reach back this far for a forecast made on this day."""
    return add_months(month_of(day), -MONTHS_USED - 1)


def live_forecast(bucket: Sequence[Row], today: date) -> Forecast | None:
    """Today is not over, and a month's total may have been sent some days ago."""
    row = next(row for row in bucket if today in row.period)
    spread_to = row.ledger.spread_to(row.meter, row.period.month)
    as_of = today.replace(day=spread_to) if spread_to else today - DAY
    made = forecast(bucket, as_of, counted=row.cumulative)
    return replace(made, passes_on=max(made.passes_on, today)) if made and made.passes_on else made


def forecast(bucket: Sequence[Row], as_of: date, counted: int | None = None) -> Forecast | None:
    """From one bucket's rows and the usage up to `as_of` alone. None with too little history.

    A live forecast gives what is `counted` by now: no later day is then put below what it holds.
    """
    first, month = bucket[0], month_of(as_of + DAY)
    # A figure for a whole month would tell the days before `as_of` what came after it.
    if first.ledger.spread_to(first.meter, month_of(as_of)) > as_of.day:
        return None
    months = (
        first.ledger.days(first.meter, add_months(month, -n)) for n in range(MONTHS_USED, 0, -1)
    )
    earlier = list(dropwhile(lambda days: not any(days), months))
    if len(earlier) < MONTHS_NEEDED:
        return None
    # Silence where last month had usage is more often a stalled feed than a month of nothing.
    known = (as_of + DAY).day - 1
    if any(earlier[-1][:known]) and not any(first.ledger.days(first.meter, month)[:known]):
        return None
    to_come = dict(_days_to_come(first, as_of, earlier))

    used, added = first.carried, Estimate(0, 0, 0)
    points, passes_on = [], None
    for row in bucket:
        for n, usage in enumerate(() if row.left_out else row.days):
            if (day := row.period.start + n * DAY) <= as_of:
                used += usage
            else:
                held = 0 if counted is None else usage
                steps = zip(added, to_come[day], strict=True)
                added = Estimate(*(total + max(step, held) for total, step in steps))
                if not passes_on and (counted or used) <= row.limit < used + round(added.expected):
                    passes_on = day
        if row.period.end > as_of or row is bucket[-1]:
            points.append(Point(row.period, *(used + round(more) for more in added)))
    return Forecast(as_of, first.limit, points, passes_on)


def _days_to_come(
    row: Row, as_of: date, earlier: list[list[int]]
) -> Iterator[tuple[date, Estimate]]:
    tomorrow = as_of + DAY
    known = tomorrow.day - 1
    so_far = row.ledger.days(row.meter, month_of(tomorrow))[:known]
    current = projection.this_month(so_far, month_end(tomorrow).day, earlier)
    for ahead, month in enumerate(months_between(tomorrow, row.bucket.end)):
        if ahead:
            carries = row.meter.kind == Meter.Kind.BALANCE
            known, rest = 0, projection.later_month(ahead, current, earlier, carries=carries)
        else:
            rest = Estimate(*(total - sum(so_far) for total in current))
        for n, share in enumerate(projection.shares(earlier[-1], month_end(month).day, known)):
            yield month + (known + n) * DAY, Estimate(*(part * share for part in rest))
