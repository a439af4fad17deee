"""A contract as pages describe it on a given day."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

from common.dates import DAY
from contracts.declarations import SupportPlan
from contracts.differences import TermDescription, describe_stage, side_by_side
from contracts.models import Contract, Status
from contracts.stages import AmendmentTerms, Stage
from plans.catalog import plans_with_data_points
from plans.models import DATA_POINTS, Meter


@dataclass(frozen=True)
class LimitSummary:
    meter: Meter
    now: int


@dataclass(frozen=True)
class TimelineEntry:
    """A day on which the terms change, with each changed term as it was and as it becomes."""

    day: date
    changes: list[tuple[TermDescription, TermDescription]]
    amendment: AmendmentTerms | None  # None if only a ramp takes effect on this day.
    is_upcoming: bool


@dataclass(frozen=True)
class ContractSummary:
    contract: Contract
    today: date

    @property
    def status(self) -> Status:
        return self.contract.status(self.today)

    @cached_property
    def in_force(self) -> Stage:
        """Today's terms. Before the contract they are its first, and after it its last."""
        return self.contract.terms.on(self.today)

    @property
    def support_plan(self) -> str:
        return SupportPlan(self.in_force.support_plan).label

    @cached_property
    def limits(self) -> list[LimitSummary]:
        stage = self.in_force
        return [LimitSummary(each.meter, stage.limit(each)) for each in stage.allowances]

    @property
    def pricing_units(self) -> list[LimitSummary]:
        return [limit for limit in self.limits if limit is not self.data_points]

    @property
    def data_points(self) -> LimitSummary | None:
        """The limit on data points. None if there is none, or if they are the pricing unit."""
        for limit in self.limits[1:]:
            if limit.meter.code == DATA_POINTS:
                return limit
        return None

    @property
    def has_data_point_term(self) -> bool:
        """True if pages show a "Data Point" line: the contract has them, or its plan sells them."""
        return self.data_points is not None or self.in_force.plan.code in plans_with_data_points()

    @cached_property
    def timeline(self) -> list[TimelineEntry]:
        """An entry for each day on which an amendment takes effect, oldest first."""
        terms = self.contract.terms
        entries = []
        for day in sorted({each.effective for each in terms.amendments}):
            before = terms.first_stage if day == terms.start else terms.on(day - DAY)
            pairs = side_by_side(
                describe_stage(terms, before), describe_stage(terms, terms.on(day))
            )
            changes = [(old, new) for old, new in pairs if old.value != new.value]
            entries.append(TimelineEntry(day, changes, terms.amendment_of(day), day > self.today))
        return entries

    @property
    def coming_changes(self) -> list[TimelineEntry]:
        return [entry for entry in self.timeline if entry.is_upcoming and entry.changes]

    @property
    def days_passed(self) -> int:
        days_since_start = (self.today - self.contract.start).days
        return min(max(days_since_start, 0), self.contract.span.days)

    @property
    def days_left(self) -> int:
        return self.contract.span.days - self.days_passed

    @property
    def percent_passed(self) -> int:
        """How much of the contract has passed, rounded down: 364 of 365 days is 99."""
        return 100 * self.days_passed // self.contract.span.days
