"""What a contract costs by its present terms and figures, whatever has been invoiced."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from common.dates import add_months, month_end
from common.money import money, rounded
from contracts.models import Contract
from contracts.periods import Period, Span
from contracts.terms import Terms
from usage.models import Invoice, Waiver
from usage.reporting.report import Row


class Line(NamedTuple):
    what: str
    arithmetic: str
    amount: Decimal


@dataclass(frozen=True)
class Charge:
    key: str
    kind: str
    period: Span
    currency: str
    lines: list[Line]
    is_due: bool  # Its first invoice should exist by now.
    is_settled: bool = True  # Its figures are final.

    @property
    def cost(self) -> Decimal:
        return sum((line.amount for line in self.lines), Decimal())

    def falls_under(self, waiver: Waiver, contract: Contract) -> bool:
        same = (waiver.contract_id, waiver.charge) == (contract.pk, self.key)
        if waiver.amount is not None:
            return same and waiver.currency == self.currency
        # Waived days stay waived when an edit hands them to another contract.
        within = self.period.start in waiver.period and self.period.end in waiver.period
        return self.kind == Invoice.Kind.OVERAGE and (same or within)


def fees(contract: Contract, today: date) -> Iterator[Charge]:
    terms = contract.terms
    if terms.fee is None:
        return
    for number, bucket in enumerate(terms.buckets, start=1):
        if terms.is_annual:
            key = f"fee:year-{number}"
            whole = (add_months(terms.start, 12 * number) - bucket.start).days
        else:
            key, whole = f"fee:{bucket.start:%Y-%m}", month_end(bucket.start).day
        arithmetic = f"{money(terms.fee, terms.currency)} per {terms.bucket}"
        arithmetic += f" × {bucket.days} of {whole} days" if bucket.days < whole else ""
        amount = rounded(Fraction(terms.fee) * bucket.days / whole, terms.currency)
        line = Line(f"{contract.plan_name} fee", arithmetic, amount)
        is_due = contract.first_invoiced_day <= bucket.start <= today
        yield Charge(key, Invoice.Kind.FEE, bucket, terms.currency, [line], is_due)


def overages(contract: Contract, rows: Sequence[Row], counted_before: date) -> Iterator[Charge]:
    """`counted_before` is the first month that still waits to be counted."""
    periods: dict[Period, list[tuple[Row, Line]]] = {}
    for row in rows:
        if line := overage_line(contract.terms, row):
            periods.setdefault(row.period, []).append((row, line))
    for period, priced in periods.items():
        settled = period.month < counted_before and all(row.final for row, _ in priced)
        yield Charge(
            overage_key(contract, period),
            Invoice.Kind.OVERAGE,
            period,
            contract.currency,
            [line for _, line in priced],
            is_due=settled and period.end >= contract.first_invoiced_day,
            is_settled=settled,
        )


def overage_key(contract: Contract, period: Period) -> str:
    after_anniversary = period.start.day != 1 and period.start != contract.start
    return f"overage:{period.start:%Y-%m}{':2' if after_anniversary else ''}"


def overage_line(terms: Terms, row: Row) -> Line | None:
    allowance = terms.allowance(row.meter.code)
    if allowance is None or allowance.overage_price is None:
        return None
    per = f" per {allowance.price_per:,}" if allowance.price_per > 1 else ""
    earlier = row.overage - row.new_overage
    arithmetic = (
        f"{row.cumulative:,} used{' so far' if row.carried else ''}, limit {row.limit:,}"
        f"{f', {earlier:,} over before this period' if earlier else ''}: "
        f"{row.new_overage:,} over × {money(allowance.overage_price, terms.currency)}{per}"
    )
    cost = Fraction(allowance.overage_price) * row.new_overage / allowance.price_per
    return Line(f"{row.meter} overage", arithmetic, rounded(cost, terms.currency))


def expected_cost(terms: Terms, first: Row, overage: int) -> Decimal | None:
    """What a bucket's overage would cost this contract. `first` is the bucket's first row."""
    allowance = terms.allowance(first.meter.code)
    if allowance is None or allowance.overage_price is None:
        return None
    own = overage - max(first.carried - first.limit, 0)
    return rounded(Fraction(allowance.overage_price) * own / allowance.price_per, terms.currency)


class Cost(NamedTuple):
    owed: Decimal
    waived: Decimal


def overage_cost(contract: Contract, rows: Sequence[Row]) -> Cost | None:
    """What these rows' overage costs, apart from waived periods. None if it has no price."""
    if not (charges := list(overages(contract, rows, date.max))):
        return None
    waivers = Waiver.objects.filter(contract__organization=contract.organization_id, due=None)
    waived = [c for c in charges if any(c.falls_under(waiver, contract) for waiver in waivers)]
    total, forgone = (sum((c.cost for c in some), Decimal()) for some in (charges, waived))
    return Cost(total - forgone, forgone)
