"""The rows that `report` makes: one allowance's figures in one period."""

from dataclasses import dataclass, field, replace
from datetime import date, datetime
from sys import float_info
from typing import NamedTuple

from django.db.models import TextChoices

from accounts.models import App
from common.dates import month_of
from common.quantities import Quantity
from contracts.periods import Period, Span
from plans.models import Meter
from plans.prices import Price
from usage.causes import Cause
from usage.reporting.counted_usage import CountedUsage
from usage.reporting.standing import Standing

NEAR_PERCENT = 80  # Of the limit.


class Finality(TextChoices):
    PROVISIONAL = "provisional"
    FINAL = "final"
    REVISED = "revised"


@dataclass(frozen=True)
class PeriodRevision:
    """A revision as the customer sees it: what one period's figure was before it."""

    at: datetime
    causes: frozenset[Cause]
    previous_usage: Quantity

    @property
    def reason(self) -> str:
        """Words like "late events (import 12) and a change of contract"."""
        return " and ".join(sorted(map(str, self.causes)))


class Step(NamedTuple):
    """Some days of a period with one limit and one price. Only an amendment starts a new step."""

    period: Period
    price: Price | None
    opening: Standing  # Before its first day's usage, and under its own limit.
    closing: Standing

    @property
    def limit(self) -> int:
        return self.closing.limit

    @property
    def usage(self) -> Quantity:
        return self.closing.cumulative - self.opening.cumulative

    @property
    def new_overage(self) -> Quantity:
        return self.closing.overage - self.opening.overage


@dataclass(frozen=True)
class ReportRow:
    """One allowance's figures in one period.

    Take a yearly limit of 1,000, with 1,100 used before March and 200 in March. March's row has
    `usage_before` 1,100, `usage` 200, `cumulative` 1,300, `overage` 300 and `new_overage` 200.
    """

    reference: str
    meter: Meter
    period: Period
    bucket: Span
    # The contract's own period, which is longer if the allowance was added or removed within it.
    contract_period: Period
    days: list[Quantity]
    counted: CountedUsage = field(repr=False, compare=False)
    month_usage: Quantity  # Of the whole calendar month, even if the period is only a part of it.
    usage_before: Quantity  # What the bucket held before this period.
    steps: list[Step]
    step: Step  # The one whose limit the row states: the last, unless `on` chose another.
    # A contract year that starts in mid-month touches 13 months. For meters like MAU, its opening
    # part-month is shown, but is left out of cumulative usage.
    left_out: bool
    is_shared: bool  # Another monthly contract has the same meter in the same month.
    is_final: bool
    revisions: list[PeriodRevision]  # Newest first.

    def on(self, day: date) -> "ReportRow":
        """The same row with this day's limit, which is lower if a raise is still to come."""
        step = next((step for step in self.steps if day <= step.period.end), self.step)
        return self if step is self.step else replace(self, step=step)

    def depends_on(self, month: date) -> bool:
        """Whether this month's usage is part of the row's cumulative usage."""
        return month_of(self.bucket.start) <= month <= self.period.month

    @property
    def limit(self) -> int:
        return self.step.limit

    @property
    def usage(self) -> Quantity:
        return sum(self.days)

    @property
    def by_day(self) -> list[tuple[date, Quantity]]:
        return list(zip(self.period.dates(), self.days, strict=True))

    @property
    def by_app(self) -> list[tuple[App, Quantity]]:
        usage = self.counted.by_app(self.meter, self.period)
        return [(app, usage.get(app.pk, 0)) for app in self.counted.apps]

    @property
    def cumulative(self) -> Quantity:
        return self.steps[-1].closing.cumulative

    @property
    def overage(self) -> Quantity:
        """The bucket's, up to this period's end."""
        return self.steps[-1].closing.overage

    @property
    def new_overage(self) -> Quantity:
        return sum(step.new_overage for step in self.steps)

    @property
    def standing(self) -> Standing:
        """All of the usage so far, against the row's limit."""
        return self.step.closing.with_cumulative(self.cumulative)

    @property
    def overage_before_raise(self) -> Quantity:
        return self.step.closing.overage_before_raise

    @property
    def used_of_limit(self) -> Quantity:
        return self.standing.used_of_limit

    @property
    def is_over(self) -> bool:
        """Whether further usage is overage, and some has been. A higher limit can end that."""
        return self.standing.is_over

    @property
    def is_red(self) -> bool:
        """Charts and tables mark a period in which overage arose, or which ended over the limit."""
        return self.is_over or self.new_overage > 0

    @property
    def remaining(self) -> Quantity:
        return self.standing.remaining

    @property
    def percent_used(self) -> int | None:
        """Rounded down, so 100 means that the limit is reached. None if the limit is 0."""
        return int(100 * self.used_of_limit // self.limit) if self.limit else None

    @property
    def share_used(self) -> float:
        """For sorting only: 0.5 is half of the limit. Any use of a limit of 0 sorts above all."""
        if self.limit:
            return float(self.used_of_limit / self.limit)
        return float_info.max if self.cumulative else 0

    @property
    def passed_limit_on(self) -> date | None:
        """The day on which usage passed the row's limit, if that was in this period."""
        allowed = self.standing.overage_starts_after
        if not self.is_over or self.usage_before > allowed:
            return None
        cumulative = self.usage_before
        for day, usage in self.by_day:
            cumulative += usage
            if cumulative > allowed:
                return day
        return None

    @property
    def status(self) -> Finality:
        if not self.is_final:
            return Finality.PROVISIONAL
        return Finality.REVISED if self.revisions else Finality.FINAL
