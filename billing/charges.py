"""What a contract costs by its present terms and figures, whatever has been invoiced."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from billing.models import Invoice, Waiver
from common.dates import add_months, month_end
from common.money import format_money, round_money
from contracts.models import Contract
from contracts.periods import Period, Span
from contracts.terms import AllowanceTerms, Terms
from usage.reporting.report import ReportRow


class InvoiceLine(NamedTuple):
    item: str
    arithmetic: str
    amount: Decimal


@dataclass(frozen=True)
class Charge:
    """One thing to pay for: a bucket's fee, or a period's overage."""

    key: str  # Like `fee:2025-03`. It stays the same if the contract's dates are edited.
    kind: str
    period: Span
    currency: str
    lines: list[InvoiceLine]
    is_due: bool  # Its first invoice should exist by now.
    is_final: bool = True

    @property
    def cost(self) -> Decimal:
        return sum((line.amount for line in self.lines), Decimal())

    def is_covered_by(self, waiver: Waiver, contract: Contract) -> bool:
        """Whether a waiver applies to this charge of this contract."""
        is_same_charge = (waiver.contract_id, waiver.charge) == (contract.pk, self.key)
        if waiver.amount is not None:
            return is_same_charge and waiver.currency == self.currency
        # Waived days stay waived when an edit hands them to another contract.
        has_waived_days = self.period.start in waiver.period and self.period.end in waiver.period
        return self.kind == Invoice.Kind.OVERAGE and (is_same_charge or has_waived_days)


def fee_charges(contract: Contract, today: date) -> Iterator[Charge]:
    """A charge for each bucket. A fee of 310 a month comes to 170 for January 15 – 31."""
    terms = contract.terms
    if terms.fee is None:
        return
    for number, bucket in enumerate(terms.buckets, start=1):
        if terms.is_annual:
            key = f"fee:year-{number}"
            full_days = (add_months(terms.start, 12 * number) - bucket.start).days
        else:
            key = f"fee:{bucket.start:%Y-%m}"
            full_days = month_end(bucket.start).day
        arithmetic = f"{format_money(terms.fee, terms.currency)} per {terms.bucket}"
        if bucket.days < full_days:
            arithmetic += f" × {bucket.days} of {full_days} days"
        amount = round_money(Fraction(terms.fee) * bucket.days / full_days, terms.currency)
        line = InvoiceLine(f"{contract.plan_name} fee", arithmetic, amount)
        is_due = contract.first_invoiced_day <= bucket.start <= today
        yield Charge(key, Invoice.Kind.FEE, bucket, terms.currency, [line], is_due)


def overage_charges(
    contract: Contract, rows: Sequence[ReportRow], first_uncounted_month: date = date.max
) -> Iterator[Charge]:
    """A charge for each period, with a line for each allowance that has a price.

    From `first_uncounted_month` on, usage is still waiting to be counted, so no charge is final.
    """
    lines: dict[Period, list[InvoiceLine]] = {}
    provisional = set()
    for row in rows:
        if line := _overage_line(contract.terms, row):
            lines.setdefault(row.period, []).append(line)
            if not row.is_final or row.period.month >= first_uncounted_month:
                provisional.add(row.period)
    for period, period_lines in lines.items():
        is_final = period not in provisional
        yield Charge(
            _overage_key(contract, period),
            Invoice.Kind.OVERAGE,
            period,
            contract.currency,
            period_lines,
            is_due=is_final and period.end >= contract.first_invoiced_day,
            is_final=is_final,
        )


def price_of(units: int, allowance: AllowanceTerms, currency: str) -> Decimal:
    """At 5.00 per 1,000, 250 units of overage cost 1.25. Without a price they cost nothing."""
    price = Fraction(allowance.overage_price or 0)
    return round_money(price * units / allowance.price_per, currency)


def _overage_key(contract: Contract, period: Period) -> str:
    """An anniversary in mid-month gives that month two periods. The second's key ends in `:2`."""
    key = f"overage:{period.start:%Y-%m}"
    if period.start.day != 1 and period.start != contract.start:
        key += ":2"
    return key


def _overage_line(terms: Terms, row: ReportRow) -> InvoiceLine | None:
    allowance = terms.allowance(row.meter.code)
    if allowance is None or allowance.overage_price is None:
        return None
    arithmetic = f"{row.cumulative:,} used"
    if row.carried:
        arithmetic += " so far"
    arithmetic += f", limit {row.limit:,}"
    if row.earlier_overage:
        arithmetic += f", {row.earlier_overage:,} over before this period"
    price = format_money(allowance.overage_price, terms.currency)
    arithmetic += f": {row.new_overage:,} over × {price}"
    if allowance.price_per > 1:
        arithmetic += f" per {allowance.price_per:,}"
    amount = price_of(row.new_overage, allowance, terms.currency)
    return InvoiceLine(f"{row.meter} overage", arithmetic, amount)
