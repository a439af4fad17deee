"""A contract as pages describe it on a given day."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

from contracts.models import Contract, Status
from contracts.terms import DatedLimit
from plans.models import DATA_POINTS, Meter


@dataclass(frozen=True)
class LimitSummary:
    meter: Meter
    now: int
    steps: list[DatedLimit]  # Empty unless the limit changes during the contract.


@dataclass(frozen=True)
class ContractSummary:
    contract: Contract
    today: date

    @property
    def status(self) -> Status:
        return self.contract.status(self.today)

    @cached_property
    def limits(self) -> list[LimitSummary]:
        terms = self.contract.terms
        bucket = terms.bucket_nearest(self.today)
        limits = []
        for allowance in terms.allowances:
            now = terms.limit(allowance, bucket)
            steps = terms.limit_steps(allowance)
            limits.append(LimitSummary(allowance.meter, now, steps if len(steps) > 1 else []))
        return limits

    @property
    def pricing_units(self) -> list[LimitSummary]:
        return [limit for limit in self.limits if limit is not self.data_points]

    @property
    def data_points(self) -> LimitSummary | None:
        """The limit on data points, unless they are sold alone and so are the pricing unit."""
        for limit in self.limits[1:]:
            if limit.meter.code == DATA_POINTS:
                return limit
        return None

    @property
    def days_passed(self) -> int:
        days_since_start = (self.today - self.contract.start).days
        return min(max(days_since_start, 0), self.contract.span.days)

    @property
    def days_left(self) -> int:
        return self.contract.span.days - self.days_passed

    @property
    def percent_passed(self) -> int:
        """Rounded down: 364 of 365 days is 99."""
        return 100 * self.days_passed // self.contract.span.days
