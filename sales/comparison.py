"""Old and new terms side by side, with what each would have cost on the last 12 months of usage."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from accounts.models import Organization
from billing.charges import Charge, ChargeKind
from billing.pricing import price_contract
from common.dates import add_months, month_end, month_of
from common.quantities import Quantity
from contracts.differences import TermDescription, describe_stage, side_by_side
from contracts.periods import Span
from contracts.terms import Terms
from plans.models import Meter
from usage.models import RecountRequest
from usage.reporting.counted_usage import CountedUsage
from usage.reporting.report import report
from usage.reporting.rows import ReportRow


@dataclass(frozen=True)
class PastAllowance:
    """One allowance, as if it had covered the last 12 months."""

    meter: Meter
    is_counted: bool  # False for a meter that is in none of the organization's contracts yet.
    rows: list[ReportRow]

    @property
    def has_usage(self) -> bool:
        return any(row.usage for row in self.rows)

    @property
    def months_over(self) -> int:
        return sum(1 for row in self.rows if row.overage)

    @property
    def overage(self) -> Quantity:
        return sum(row.new_overage for row in self.rows)

    @property
    def highest(self) -> Quantity:
        return max(row.cumulative for row in self.rows)


@dataclass(frozen=True)
class PastYear:
    """One day's terms, as if they had covered the last 12 months."""

    terms: Terms
    allowances: list[PastAllowance]

    @cached_property
    def charges(self) -> list[Charge]:
        rows = [row for allowance in self.allowances for row in allowance.rows]
        return price_contract(self.terms, rows, self.terms.end)

    @property
    def fees(self) -> Decimal:
        return sum((each.cost for each in self.charges if each.kind == ChargeKind.FEE), Decimal())

    @property
    def overage_cost(self) -> Decimal:
        return self.total - self.fees

    @property
    def total(self) -> Decimal:
        return sum((charge.cost for charge in self.charges), Decimal())


@dataclass(frozen=True)
class Comparison:
    old: PastYear | None
    new: PastYear
    is_counting: bool  # Some of the organization's usage is still waiting to be counted.

    @property
    def sides(self) -> list[PastYear]:
        return [self.old, self.new] if self.old else [self.new]

    @property
    def terms(self) -> list[tuple[TermDescription, TermDescription]]:
        """Each term that either side sets, as it was and as it would be."""
        old, new = self.old, self.new
        before = describe_stage(old.terms, old.terms.first_stage) if old else []
        pairs = side_by_side(before, describe_stage(new.terms, new.terms.first_stage))
        return [(was, now) for was, now in pairs if was.text or now.text]


def compare_terms(
    organization: Organization, old: Terms | None, new: Terms, day: date, today: date
) -> Comparison:
    """Compares the terms in force on this day. For a day outside a contract, see `Terms.on`."""
    year = Span(add_months(month_of(today), -11), month_end(today))
    counted = CountedUsage.fetch(organization, year)
    counted_meters = set(Meter.objects.contracted_by(organization.pk))

    def past_year(terms: Terms) -> PastYear:
        moved = terms.flattened(day, year)
        allowances = [
            PastAllowance(meter, meter in counted_meters, list(report(moved, meter, [], counted)))
            for meter in moved.meters
        ]
        return PastYear(moved, allowances)

    is_counting = RecountRequest.objects.for_organization(organization).exists()
    return Comparison(past_year(old) if old else None, past_year(new), is_counting)
