"""A contract as pages describe it, on a given day."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

from contracts.models import Contract, Status
from plans.models import DATA_POINTS, Meter


@dataclass(frozen=True)
class Limit:
    meter: Meter
    now: int
    steps: list[tuple[date, int]]  # Empty unless the limit changes during the contract.


@dataclass(frozen=True)
class Summary:
    contract: Contract
    today: date

    @property
    def status(self) -> Status:
        return self.contract.status(self.today)

    @cached_property
    def limits(self) -> list[Limit]:
        terms = self.contract.terms
        bucket = terms.bucket_nearest(self.today)
        return [
            Limit(allowance.meter, terms.limit(allowance, bucket), steps if steps[1:] else [])
            for allowance in terms.allowances
            for steps in [terms.limit_steps(allowance)]
        ]

    @property
    def units(self) -> list[Limit]:
        return [limit for limit in self.limits if limit is not self.data_points]

    @property
    def data_points(self) -> Limit | None:
        """Data points beside a pricing unit. Sold alone, they are the pricing unit."""
        return next((limit for limit in self.limits[1:] if limit.meter.code == DATA_POINTS), None)

    @property
    def days_passed(self) -> int:
        return min(max((self.today - self.contract.start).days, 0), self.contract.span.days)

    @property
    def days_left(self) -> int:
        return self.contract.span.days - self.days_passed

    @property
    def percent_passed(self) -> int:
        return 100 * self.days_passed // self.contract.span.days
