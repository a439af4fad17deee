"""The rule for what is over a limit. Reports, forecasts, charts and alerts all use it."""

from typing import NamedTuple

from common.quantities import Quantity


class Standing(NamedTuple):
    """How a bucket's usage stands against its limit, at one moment.

    With 1,200 used of 1,000, the overage is 200. If the limit is then raised to 2,000, the 200
    stay, 1,000 remain, and overage grows again once cumulative usage passes 2,200.
    """

    limit: int = 0
    cumulative: Quantity = 0
    overage_before_raise: Quantity = 0  # It arose under a lower limit, and does not use this one.

    def with_limit(self, limit: int) -> "Standing":
        """A limit never falls within a bucket, so a lower one changes nothing."""
        return Standing(limit, self.cumulative, self.overage) if limit > self.limit else self

    def with_cumulative(self, cumulative: Quantity) -> "Standing":
        return Standing(self.limit, cumulative, self.overage_before_raise)

    @property
    def overage_starts_after(self) -> Quantity:
        """The cumulative usage above which each further unit is overage."""
        return self.limit + self.overage_before_raise

    @property
    def is_over(self) -> bool:
        """Exactly at the limit is not over."""
        return self.cumulative > self.overage_starts_after

    @property
    def overage(self) -> Quantity:
        """The most by which cumulative usage has been above the limit in force, on any day."""
        return max(self.cumulative - self.limit, self.overage_before_raise)

    @property
    def used_of_limit(self) -> Quantity:
        """Cumulative usage, less any overage from before the limit was raised."""
        return self.cumulative - self.overage_before_raise

    @property
    def remaining(self) -> Quantity:
        return max(self.overage_starts_after - self.cumulative, 0)
