"""The terms in force on one day, and how an amendment changes them. All are plain values."""

from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from contracts.declarations import AMENDABLE
from contracts.periods import Span
from plans.models import DATA_POINTS, Meter, Plan
from plans.prices import Price, PriceValues


def amendable_values(holder: object) -> dict[str, Any]:
    """Each term that can be amended, as a contract, a stage or an amendment holds it."""
    return {name: getattr(holder, name) for name in AMENDABLE}


class PlanCopy(NamedTuple):
    """What a contract copies from its plan, so that editing the plan changes no contract."""

    name: str
    features: list[Any]
    adjustment_days: int

    @classmethod
    def of(cls, plan: Plan) -> "PlanCopy":
        return cls(plan.name, plan.features, plan.adjustment_days)


@dataclass(frozen=True)
class AllowanceTerms:
    """How much of one meter a contract includes in each bucket, and the price of more.

    In an amendment, a limit or price of None keeps the one that was in force.
    """

    meter: Meter
    limit: int | None = None  # None for data points whose limit follows the pricing unit's.
    price: Price | None = None
    remove: bool = False  # Only in an amendment, which then ends the allowance.

    @property
    def price_values(self) -> PriceValues:
        return self.price.values() if self.price else {}


@dataclass(frozen=True)
class AmendmentTerms:
    """What changes from one date on. A field that is None keeps what was in force."""

    effective: date
    allowances: tuple[AllowanceTerms, ...] = ()
    plan: Plan | None = None
    support_plan: str | None = None
    fee: Decimal | None = None
    data_points_per_unit: int | None = None
    note: str = ""
    limit_from: date | None = None  # Set if it was entered as a ramp. See `contracts.ramps`.
    plan_copy: PlanCopy | None = field(default=None, compare=False)
    entered_on: date | None = field(default=None, compare=False)  # The day its fee was entered.

    @property
    def new_values(self) -> dict[str, Any]:
        """The terms that it sets, apart from allowances, like {"fee": 1800}."""
        return {name: value for name, value in amendable_values(self).items() if value is not None}

    @property
    def changes_nothing(self) -> bool:
        return self == AmendmentTerms(self.effective, note=self.note)

    def allowance(self, meter: Meter) -> AllowanceTerms | None:
        return next((each for each in self.allowances if each.meter == meter), None)


@dataclass(frozen=True)
class Stage:
    """The terms in force from a contract's start or an amendment, until the next amendment."""

    span: Span
    plan: Plan
    plan_copy: PlanCopy
    support_plan: str
    fee: Decimal | None
    data_points_per_unit: int | None
    allowances: tuple[AllowanceTerms, ...]  # With data points last.

    @property
    def meters(self) -> list[Meter]:
        return [allowance.meter for allowance in self.allowances]

    @property
    def pricing_units(self) -> list[Meter]:
        """The meters other than data points."""
        return [meter for meter in self.meters if meter.code != DATA_POINTS]

    def allowance(self, meter: Meter) -> AllowanceTerms | None:
        return next((each for each in self.allowances if each.meter == meter), None)

    def limit(self, allowance: AllowanceTerms) -> int:
        """An allowance's limit per bucket. 100 data points per unit on 5,000 MAU is 500,000."""
        if allowance.limit is None:
            return (self.data_points_per_unit or 0) * (self.allowances[0].limit or 0)
        return allowance.limit

    def limit_of(self, meter: Meter) -> int:
        """A meter's limit per bucket, or 0 if it has no allowance."""
        allowance = self.allowance(meter)
        return self.limit(allowance) if allowance else 0

    def amended_by(self, amendment: AmendmentTerms) -> "Stage":
        """The stage that follows this one from the amendment's date."""
        points = amendment.data_points_per_unit or self.data_points_per_unit
        by_code = {allowance.meter.code: allowance for allowance in self.allowances}
        for change in amendment.allowances:
            code = change.meter.code
            old = by_code.get(code)
            if change.remove:
                by_code.pop(code, None)
                if code == DATA_POINTS:
                    points = None
            elif old:
                limit = old.limit if change.limit is None else change.limit
                by_code[code] = replace(old, limit=limit, price=change.price or old.price)
            elif not amendment.limit_from:  # A ramp does not bring back a meter that was removed.
                by_code[code] = change
        if data_points := by_code.pop(DATA_POINTS, None):
            by_code[DATA_POINTS] = replace(data_points, limit=None) if points else data_points
        values: dict[str, Any] = amendment.new_values | {"data_points_per_unit": points}
        return replace(
            self,
            span=Span(amendment.effective, self.span.end),
            plan_copy=amendment.plan_copy or self.plan_copy,
            allowances=tuple(by_code.values()),
            **values,
        )
