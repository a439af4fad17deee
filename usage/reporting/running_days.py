"""The running bucket day by day, beside its forecast and the month or year before."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from common.dates import DAY, add_months, month_of
from common.quantities import Quantity, tidy
from contracts.periods import Span
from usage.reporting.app_shares import same_day_before
from usage.reporting.counted_usage import CountedUsage
from usage.reporting.forecast import Forecast, PeriodForecast
from usage.reporting.rows import ReportRow


@dataclass(frozen=True)
class RunningDay:
    day: date
    limit: int
    usage: Quantity | None  # None for a day still to come, like `so_far`.
    so_far: Quantity | None
    overage: Quantity
    is_over: bool
    overage_starts_after: Quantity
    forecast: PeriodForecast | None  # For the days after the one that the forecast was made on.
    so_far_before: Quantity  # By the same day of the month or the year before.


def running_days(
    bucket: Sequence[ReportRow], forecast: Forecast | None, today: date, *, is_year: bool
) -> list[RunningDay]:
    """An entry for each day whose usage counts towards the bucket's limit."""
    rows = [row for row in bucket if not row.left_out]
    if not rows:
        return []
    months_back = 12 if is_year else 1
    before = _cumulative_before(rows, months_back)
    last_used = max((day for row in rows for day, usage in row.by_day if usage), default=today)
    so_far = rows[0].usage_before
    days = []
    for row in rows:
        for day, usage in row.by_day:
            has_come = day <= max(today, last_used)
            so_far = tidy(so_far + usage)
            standing = row.on(day).standing.with_cumulative(so_far)
            days.append(
                RunningDay(
                    day=day,
                    limit=standing.limit,
                    usage=usage if has_come else None,
                    so_far=so_far if has_come else None,
                    overage=standing.overage if has_come else 0,
                    is_over=has_come and standing.is_over,
                    overage_starts_after=standing.overage_starts_after,
                    forecast=forecast.on(day) if forecast else None,
                    so_far_before=before[same_day_before(day, months_back)],
                )
            )
    return days


def _cumulative_before(rows: Sequence[ReportRow], months_back: int) -> dict[date, Quantity]:
    """Cumulative usage on each day of the same stretch, some months earlier."""
    first, meter = rows[0], rows[0].meter
    # A month that is shared with the previous contract has been adding up since its first day.
    start = month_of(first.period.start) if first.usage_before else first.period.start
    span = Span(add_months(start, -months_back), same_day_before(rows[-1].period.end, months_back))
    counted = CountedUsage.fetch(first.counted.organization, span, [meter])
    cumulative: dict[date, Quantity] = {span.start - DAY: 0}
    for period in span.periods():
        usage = counted.days(meter, period.month)[period.day_slice]
        for day, figure in zip(period.dates(), usage, strict=True):
            cumulative[day] = tidy(cumulative[day - DAY] + figure)
    return cumulative
