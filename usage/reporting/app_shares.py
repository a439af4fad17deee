"""Which apps a period's usage came from, and how each has changed from the period before."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from accounts.models import App
from common.dates import add_months, month_end
from common.quantities import Quantity, tidy
from common.shares import split
from contracts.periods import Period, Span
from plans.models import Meter
from usage.reporting.counted_usage import CountedUsage
from usage.reporting.rows import ReportRow


@dataclass(frozen=True)
class Share:
    usage: Quantity
    percent: Decimal
    usage_before: Quantity

    @property
    def change(self) -> Quantity:
        return tidy(self.usage - self.usage_before)

    @property
    def percent_change(self) -> int | None:
        return round(100 * self.change / self.usage_before) if self.usage_before else None


@dataclass(frozen=True)
class AppShare(Share):
    app: App


class AppShares:
    """Of one row, or of the rows of a contract year.

    They are compared with the same days of the month or the year before, so that a month that is
    still running is not set against a whole one.
    """

    def __init__(self, rows: Sequence[ReportRow], today: date, *, is_year: bool) -> None:
        self.rows, self.is_year = rows, is_year
        self.meter, self._counted = rows[0].meter, rows[0].counted
        last = rows[-1].period
        last_day = min(last.end, today)
        if spread_to := self._counted.spread_to(self.meter, last.month):
            last_day = max(last.start, min(last_day, last.month.replace(day=spread_to)))
        self.days = Span(rows[0].period.start, last.end)
        months_back = 12 if is_year else 1
        self.days_before = Span(
            add_months(self.days.start, -months_back), same_day_before(last_day, months_back)
        )

    @property
    def key(self) -> str:
        return app_shares_key(self.rows, is_year=self.is_year)

    @property
    def label(self) -> str:
        return app_shares_label(self.rows, is_year=self.is_year)

    @property
    def label_before(self) -> str:
        periods = self.days_before.periods()
        return str(periods[0] if len(periods) == 1 else self.days_before)

    @cached_property
    def shares(self) -> list[AppShare]:
        """Largest first. Apps with no usage in either period are left out."""
        now = _by_app(self._counted, self.meter, [row.period for row in self.rows])
        before = _by_app(self._counted_before, self.meter, self.days_before.periods())
        apps = [app for app in self._counted.apps if now[app.pk] or before[app.pk]]
        apps.sort(key=lambda app: now[app.pk], reverse=True)
        percents = split(Decimal(100), [now[app.pk] for app in apps], places=1)
        return [
            AppShare(tidy(now[app.pk]), percent, tidy(before[app.pk]), app)
            for app, percent in zip(apps, percents, strict=True)
        ]

    @cached_property
    def total(self) -> Share:
        return Share(
            tidy(sum(share.usage for share in self.shares)),
            sum((share.percent for share in self.shares), Decimal()),
            tidy(sum(share.usage_before for share in self.shares)),
        )

    @property
    def late_start_before(self) -> date | None:
        """The first month with usage in the earlier year, unless that is its first month."""
        months = [period.month for period in self.days_before.periods()]
        used = [month for month in months if any(self._counted_before.days(self.meter, month))]
        return used[0] if used and used[0] != months[0] else None

    @cached_property
    def _counted_before(self) -> CountedUsage:
        if not self.is_year:
            return self._counted
        # The rows were read with less than a year of history.
        return CountedUsage.fetch(self._counted.organization, self.days_before, [self.meter])


def app_shares_key(rows: Sequence[ReportRow], *, is_year: bool) -> str:
    """What stands for these rows in a page's query."""
    return f"year-{rows[0].period.start}" if is_year else str(rows[0].period.start)


def app_shares_label(rows: Sequence[ReportRow], *, is_year: bool) -> str:
    return f"Contract year from {rows[0].bucket.start:%b %Y}" if is_year else str(rows[0].period)


def same_day_before(day: date, months: int) -> date:
    """This day some months earlier. A month's last day gives that month's last day."""
    earlier = add_months(day, -months)
    return month_end(earlier) if day == month_end(day) else earlier


def _by_app(counted: CountedUsage, meter: Meter, periods: Sequence[Period]) -> dict[int, Quantity]:
    usage: dict[int, Quantity] = defaultdict(int)
    for period in periods:
        for app_id, figure in counted.by_app(meter, period).items():
            usage[app_id] += figure
    return usage
