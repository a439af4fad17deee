"""Where a running bucket is expected to end. The statistics are in `projection.py`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from common.dates import DAY, add_months, month_end, month_of, months_between
from common.quantities import Quantity, tidy
from contracts.periods import Period
from usage.metering.kinds import kind_of
from usage.reporting import projection
from usage.reporting.projection import MONTHS_NEEDED, MONTHS_USED, Estimate
from usage.reporting.rows import ReportRow, Step


@dataclass(frozen=True)
class PeriodForecast:
    """The bucket's cumulative usage at the end of one period, with an 80% range."""

    period: Period
    expected: Quantity
    low: Quantity
    high: Quantity


@dataclass(frozen=True)
class Forecast:
    as_of: date
    periods: list[PeriodForecast]
    rows: list[ReportRow]  # The bucket's rows, with the expected usage in their steps.
    passes_on: date | None  # None if the limit is passed already, or is not expected to be.
    used: Quantity  # Up to `as_of`.
    added_by_day: dict[date, Estimate]  # From then to the end of each later day.
    decimal_places: int

    @property
    def end(self) -> PeriodForecast:
        return self.periods[-1]

    @property
    def limit(self) -> int:
        """The limit on the bucket's last day."""
        return self.rows[-1].limit

    @property
    def overage(self) -> Quantity:
        return self.rows[-1].overage

    def on(self, day: date) -> PeriodForecast | None:
        """For the end of one day. None for the days that the forecast was made from."""
        if day not in self.added_by_day:
            return None
        added = self.added_by_day[day]
        figures = (_with_estimate(self.used, each, self.decimal_places) for each in added)
        return PeriodForecast(Period(day, day), *figures)


def history_start(day: date) -> date:
    """The first day of usage that a forecast made on this day can need."""
    return add_months(month_of(day), -MONTHS_USED - 1)


def live_forecast(bucket: Sequence[ReportRow], today: date) -> Forecast | None:
    """The forecast that pages show today.

    It is made as of yesterday, since today is not over. If the month's usage came as one total,
    it is made as of the day on which that total was sent. While an app is silent there is none.
    """
    row = next(row for row in bucket if today in row.period)
    if row.counted.silent_feeds:
        return None
    spread_to = row.counted.spread_to(row.meter, row.period.month)
    as_of = today.replace(day=spread_to) if spread_to else today - DAY
    result = forecast(bucket, as_of, used_by_now=row.cumulative)
    if result and result.passes_on:
        return replace(result, passes_on=max(result.passes_on, today))
    return result


def forecast(
    bucket: Sequence[ReportRow], as_of: date, used_by_now: Quantity | None = None
) -> Forecast | None:
    """Forecasts one bucket's rows from the usage up to `as_of`. None with too little history.

    A live forecast also gives `used_by_now`, the bucket's usage including days after `as_of`.
    None of those days is then forecast below what it already holds.
    """
    first = bucket[0]
    history = _usable_history(first, as_of)
    if history is None:
        return None
    estimates = _daily_estimates(first, as_of, history)

    places = 0 if all(day.is_integer() for month in history for day in month) else 3
    used = first.usage_before  # Up to `as_of`.
    added = Estimate(0, 0, 0)  # After `as_of`.
    added_by_day, expected_by_day = {}, {}
    periods = []
    for row in bucket:
        for day, usage in row.by_day:
            if not row.left_out and day <= as_of:
                used += usage
            elif not row.left_out:
                added = added.plus(
                    estimates[day].at_least(0 if used_by_now is None else float(usage))
                )
                added_by_day[day] = added
            expected_by_day[day] = used + _rounded(added.expected, places)
        if row.period.end > as_of or row is bucket[-1]:
            expected, low, high = (_with_estimate(used, figure, places) for figure in added)
            periods.append(PeriodForecast(row.period, expected, low, high))

    steps = [step for row in bucket for step in row.steps]
    passes_on = _passes_on(steps, as_of, used_by_now or used, expected_by_day)
    return Forecast(
        as_of=as_of,
        periods=periods,
        rows=list(_expected_rows(bucket, expected_by_day)),
        passes_on=passes_on,
        used=used,
        added_by_day=added_by_day,
        decimal_places=places,
    )


def _expected_rows(
    bucket: Sequence[ReportRow], expected_by_day: dict[date, Quantity]
) -> Iterator[ReportRow]:
    standing = bucket[0].steps[0].opening
    for row in bucket:
        steps = []
        for step in row.steps:
            opening = standing.with_limit(step.limit)
            standing = opening.with_cumulative(expected_by_day[step.period.end])
            steps.append(step._replace(opening=opening, closing=standing))
        yield replace(row, steps=steps, step=steps[-1])


def _rounded(estimate: float, places: int) -> Quantity:
    """Only the estimate is a float. What has been used stays exact, and this is added to it."""
    return tidy(Decimal(f"{estimate:.{places}f}")) if places else round(estimate)


def _with_estimate(used: Quantity, estimate: float, places: int) -> Quantity:
    """10.123456789 used and 5 to come give 15.123, since a forecast is not that exact."""
    total = used + _rounded(estimate, places)
    rounded = tidy(round(Decimal(total), 3))
    return rounded if estimate and rounded > used else total


def _passes_on(
    steps: list[Step], as_of: date, used: Quantity, expected_by_day: dict[date, Quantity]
) -> date | None:
    """The first day after `as_of` on which overage is expected to begin. None if it has begun."""
    coming = [step for step in steps if step.period.end > as_of]
    if not coming:
        return None
    standing = coming[0].opening.with_cumulative(used)
    if standing.is_over:
        return None
    for step in coming:
        standing = standing.with_limit(step.limit)
        for day in step.period.dates():
            if day > as_of and standing.with_cumulative(expected_by_day[day]).is_over:
                return day
    return None


def _usable_history(row: ReportRow, as_of: date) -> list[list[float]] | None:
    """The whole months to forecast from, oldest first. None if no honest forecast can be made."""
    counted, meter = row.counted, row.meter
    # A total that was spread past `as_of` would tell the earlier days what came after them.
    if counted.spread_to(meter, month_of(as_of)) > as_of.day:
        return None

    tomorrow = as_of + DAY
    month = month_of(tomorrow)
    history: list[list[float]] = []
    for months_back in range(MONTHS_USED, 0, -1):
        days = counted.days(meter, add_months(month, -months_back))
        if history or any(days):  # Months before the first usage are left out.
            history.append([float(day) for day in days])
    if len(history) < MONTHS_NEEDED:
        return None

    # No usage on days that had some last month is more often a stalled feed than a quiet month.
    days_known = tomorrow.day - 1
    if any(history[-1][:days_known]) and not any(counted.days(meter, month)[:days_known]):
        return None
    return history


def _daily_estimates(
    row: ReportRow, as_of: date, history: list[list[float]]
) -> dict[date, Estimate]:
    """The usage expected on each day after `as_of`, through the bucket's last month."""
    tomorrow = as_of + DAY
    days = row.counted.days(row.meter, month_of(tomorrow))
    so_far = [float(day) for day in days[: tomorrow.day - 1]]
    this_month = projection.this_month(so_far, month_end(tomorrow).day, history)
    carries_forward = kind_of(row.meter).carries_forward
    estimates = {}
    for months_ahead, month in enumerate(months_between(tomorrow, row.bucket.end)):
        if months_ahead == 0:
            days_known = len(so_far)
            remainder = this_month.minus(sum(so_far))
        else:
            days_known = 0
            remainder = projection.later_month(
                months_ahead, this_month, history, carries_forward=carries_forward
            )
        shares = projection.daily_shares(history[-1], month_end(month).day, days_known)
        for offset, share in enumerate(shares, start=days_known):
            estimates[month + offset * DAY] = remainder.times(share)
    return estimates
