"""What a contract says, as plain values: stored or only proposed, terms are reported alike."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property

from dateutil.relativedelta import relativedelta

from common.dates import DAY
from contracts.periods import Span
from plans.models import DATA_POINTS, DEFAULT_CURRENCY, Bucket, Meter, Plan


@dataclass(frozen=True)
class AllowanceTerms:
    meter: Meter
    limit: int | None  # None for data points that follow the pricing unit's limit.
    limit_changes: tuple[tuple[date, int], ...] = ()  # In date order.
    overage_price: Decimal | None = None
    price_per: int = 1


@dataclass(frozen=True)
class Terms:
    reference: str
    plan: Plan
    start: date
    end: date
    bucket: str
    allowances: tuple[AllowanceTerms, ...]
    support_plan: str = "standard"
    data_points_per_unit: int | None = None
    currency: str = DEFAULT_CURRENCY
    fee: Decimal | None = None
    invoice_from: date | None = None
    draft: bool = False

    @property
    def span(self) -> Span:
        return Span(self.start, self.end)

    @property
    def is_annual(self) -> bool:
        return self.bucket == Bucket.YEAR

    @cached_property
    def buckets(self) -> list[Span]:
        return self.span.years() if self.is_annual else list(self.span.periods())

    @property
    def meters(self) -> list[Meter]:
        return [allowance.meter for allowance in self.allowances]

    @property
    def pricing_units(self) -> list[AllowanceTerms]:
        return [allowance for allowance in self.allowances if allowance.meter.code != DATA_POINTS]

    @property
    def has_overage_price(self) -> bool:
        return any(allowance.overage_price is not None for allowance in self.allowances)

    def allowance(self, meter_code: str) -> AllowanceTerms | None:
        return next((a for a in self.allowances if a.meter.code == meter_code), None)

    def bucket_nearest(self, day: date) -> Span:
        """The bucket that holds this day, or else the first or the last one."""
        buckets = self.buckets
        return next((bucket for bucket in buckets if day <= bucket.end), buckets[-1])

    def first_bucket_from(self, day: date) -> Span:
        return next(bucket for bucket in self.buckets if bucket.start >= day)

    def limit(self, allowance: AllowanceTerms, bucket: Span) -> int:
        if allowance.limit is None:
            return (self.data_points_per_unit or 0) * self.limit(self.pricing_units[0], bucket)
        changes = [limit for since, limit in allowance.limit_changes if since <= bucket.start]
        return changes[-1] if changes else allowance.limit

    def limit_steps(self, allowance: AllowanceTerms) -> list[tuple[date, int]]:
        """Each limit that applies, with the first day of its first bucket."""
        steps: list[tuple[date, int]] = []
        for bucket in self.buckets:
            limit = self.limit(allowance, bucket)
            if not steps or steps[-1][1] != limit:
                steps.append((bucket.start, limit))
        return steps

    def ended_on(self, day: date) -> "Terms":
        """The same terms with another last day, less the limits that would never apply."""
        last_bucket = replace(self, end=day).buckets[-1]
        allowances = tuple(
            replace(a, limit_changes=tuple(c for c in a.limit_changes if c[0] <= last_bucket.start))
            for a in self.allowances
        )
        return replace(self, end=day, allowances=allowances)

    def with_limits_of(self, bucket: Span) -> "Terms":
        """The same terms, with one bucket's limits throughout."""
        allowances = tuple(
            a if a.limit is None else replace(a, limit=self.limit(a, bucket), limit_changes=())
            for a in self.allowances
        )
        return replace(self, allowances=allowances)

    def renewal(self, reference: str) -> "Terms":
        """From the next day, at the last limits: for as many whole months again, or else a year."""
        start = self.end + DAY
        length = relativedelta(start, self.start)
        return replace(
            self.with_limits_of(self.buckets[-1]),
            reference=reference,
            start=start,
            end=start + (relativedelta(years=1) if length.days else length) - DAY,
            invoice_from=None,
        )
