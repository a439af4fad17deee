"""What a contract says, as plain values. So proposed terms can be reported on like stored ones."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from dateutil.relativedelta import relativedelta

from common.dates import DAY
from contracts.periods import Span
from plans.models import DATA_POINTS, DEFAULT_CURRENCY, Bucket, Meter, Plan


class DatedLimit(NamedTuple):
    since: date
    limit: int


@dataclass(frozen=True)
class AllowanceTerms:
    """How much of one meter a contract includes in each bucket, and the price of more."""

    meter: Meter
    limit: int | None  # None for data points whose limit follows the pricing unit's.
    limit_changes: tuple[DatedLimit, ...] = ()  # In date order.
    overage_price: Decimal | None = None
    price_per: int = 1  # The price is for this many units.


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
        """The spans that each limit applies to: the contract's years, or its months."""
        return self.span.years() if self.is_annual else list(self.span.periods())

    @property
    def meters(self) -> list[Meter]:
        return [allowance.meter for allowance in self.allowances]

    @property
    def pricing_units(self) -> list[AllowanceTerms]:
        """The allowances other than data points."""
        return [allowance for allowance in self.allowances if allowance.meter.code != DATA_POINTS]

    @property
    def has_overage_price(self) -> bool:
        return any(allowance.overage_price is not None for allowance in self.allowances)

    def is_same_deal(self, other: "Terms") -> bool:
        """Like `==`, but ignores the order of allowances, and a `price_per` that has no price."""
        return self._normalized() == other._normalized()

    def allowance(self, meter_code: str) -> AllowanceTerms | None:
        for allowance in self.allowances:
            if allowance.meter.code == meter_code:
                return allowance
        return None

    def bucket_nearest(self, day: date) -> Span:
        """The bucket that holds this day, or else the first or the last one."""
        for bucket in self.buckets:
            if day <= bucket.end:
                return bucket
        return self.buckets[-1]

    def first_bucket_from(self, day: date) -> Span:
        """The first bucket that starts on or after this day."""
        return next(bucket for bucket in self.buckets if bucket.start >= day)

    def limit(self, allowance: AllowanceTerms, bucket: Span) -> int:
        """An allowance's limit in a bucket. 100 data points per unit on 5,000 MAU is 500,000."""
        if allowance.limit is None:
            return (self.data_points_per_unit or 0) * self.limit(self.pricing_units[0], bucket)
        limit = allowance.limit
        for change in allowance.limit_changes:
            if change.since <= bucket.start:
                limit = change.limit
        return limit

    def limit_steps(self, allowance: AllowanceTerms) -> list[DatedLimit]:
        """Each limit that the allowance has in turn, with the first day of its first bucket."""
        steps: list[DatedLimit] = []
        for bucket in self.buckets:
            limit = self.limit(allowance, bucket)
            if not steps or steps[-1].limit != limit:
                steps.append(DatedLimit(bucket.start, limit))
        return steps

    def ended_on(self, day: date) -> "Terms":
        """The same terms with another last day, without the later limits that would never apply."""
        last_bucket = replace(self, end=day).buckets[-1]
        allowances = []
        for allowance in self.allowances:
            kept = [each for each in allowance.limit_changes if each.since <= last_bucket.start]
            allowances.append(replace(allowance, limit_changes=tuple(kept)))
        return replace(self, end=day, allowances=tuple(allowances))

    def with_limits_of(self, bucket: Span) -> "Terms":
        """The same terms, with one bucket's limits from start to end."""
        allowances = []
        for allowance in self.allowances:
            limit = None if allowance.limit is None else self.limit(allowance, bucket)
            allowances.append(replace(allowance, limit=limit, limit_changes=()))
        return replace(self, allowances=tuple(allowances))

    def renewal(self, reference: str) -> "Terms":
        """The terms proposed for a renewal: from the next day on, with the last bucket's limits.

        A contract of whole months, like Jan 15 to Jul 14, is renewed for as many. Any other is
        renewed for a year.
        """
        start = self.end + DAY
        length = relativedelta(start, self.start)
        if length.days:
            length = relativedelta(years=1)
        return replace(
            self.with_limits_of(self.buckets[-1]),
            reference=reference,
            start=start,
            end=start + length - DAY,
            invoice_from=None,
        )

    def _normalized(self) -> "Terms":
        allowances = [
            replace(allowance, price_per=1) if allowance.overage_price is None else allowance
            for allowance in sorted(self.allowances, key=lambda allowance: allowance.meter.pk)
        ]
        return replace(self, allowances=tuple(allowances))
