"""What a contract costs by its present terms and figures, whatever has been invoiced."""

from bisect import bisect_right
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import zip_longest
from typing import NamedTuple

from billing.models import NEEDS_APPROVAL_AFTER, Invoice, Waiver
from common import formats
from common.dates import DAY
from common.formats import number
from common.money import format_money, round_money
from common.quantities import Quantity
from contracts.models import Contract
from contracts.periods import Period, Span
from contracts.stages import Stage
from contracts.terms import MONTHS_IN, FeePeriod, Terms
from plans.prices import Price
from usage.reporting.rows import ReportRow, Step

ChargeId = tuple[str, str]  # A charge's key, and its currency.


class InvoiceLine(NamedTuple):
    item: str
    arithmetic: str
    amount: Decimal


@dataclass(frozen=True)
class Charge:
    """One thing to pay for: a fee period's fee, or a period's overage."""

    key: str  # Like `fee:2025-03`. It stays the same if the contract's dates are edited.
    kind: str
    period: Span
    currency: str
    lines: list[InvoiceLine]
    is_due: bool  # Its first invoice should exist by now.
    is_final: bool = True
    # Set if it fell due before the contract's first invoiced day: what it came to by that day.
    billed_elsewhere: Decimal | None = None
    # What a fee came to before each amendment that was entered in time. An adjustment from one of
    # these amounts comes from such amendments alone. Few charges need them, so they are worked
    # out on demand.
    costs_before_amendments: Callable[[], Iterable[Decimal]] = field(default=tuple, compare=False)

    @property
    def id(self) -> ChargeId:
        return self.key, self.currency

    @property
    def cost(self) -> Decimal:
        return total_of(self.lines)

    def is_covered_by(self, waiver: Waiver, contract: Contract) -> bool:
        """Whether a waiver applies to this charge of this contract."""
        is_same_charge = (waiver.contract_id, waiver.charge) == (contract.pk, self.key)
        if waiver.amount is not None:
            return is_same_charge and waiver.currency == self.currency
        # Waived days stay waived when an edit hands them to another contract.
        has_waived_days = self.period.start in waiver.period and self.period.end in waiver.period
        return self.kind == Invoice.Kind.OVERAGE and (is_same_charge or has_waived_days)


def total_of(lines: Sequence[InvoiceLine]) -> Decimal:
    return sum((line.amount for line in lines), Decimal())


def fee_charges(contract: Contract, today: date) -> Iterator[Charge]:
    """A charge for each fee period. An amendment is part of it from the amendment's date on."""
    terms, first_day = contract.terms, contract.first_invoiced_day
    # An amendment that was entered once invoicing had begun here was not billed elsewhere.
    began = max(first_day, contract.signed_on or first_day)
    known_then = terms.without(
        *(each for each in terms.amendments if (each.entered_on or began) > began)
    )
    # Ending early cuts fee periods or drops them, but does not undo what was billed elsewhere.
    if (until := contract.billed_elsewhere_until) and until > terms.last_charged_day:
        known_then = replace(known_then, fee_until=until)
    pairs = zip_longest(terms.fee_periods, known_then.fee_periods)
    for position, (period, as_billed) in enumerate(pairs, start=1):
        start = as_billed.span.start
        as_of = max(today, start)
        billed_elsewhere = None
        if start < first_day:
            billed = fee_lines(known_then, as_billed, min(as_of, first_day - DAY))
            billed_elsewhere = total_of(billed)
        lines = fee_lines(terms, period, as_of) if period else []
        if billed_elsewhere and not period:
            reason = f"The contract ended early, on {formats.day(terms.end)}."
            lines = [InvoiceLine("No longer charged", reason, Decimal())]
        if not lines:
            continue
        name = f"{start:%Y-%m}" if terms.fee_unit == "month" else f"{terms.fee_unit}-{position}"
        yield Charge(
            f"fee:{name}",
            Invoice.Kind.FEE,
            (period or as_billed).span,
            terms.currency,
            lines,
            is_due=first_day <= start <= today,
            billed_elsewhere=billed_elsewhere,
            costs_before_amendments=(
                partial(_costs_before_amendments, terms, period, as_of) if period else tuple
            ),
        )


def yearly_fee(terms: Terms, day: date) -> Decimal:
    """A whole year at the fee in force on this day: 900 per quarter gives 3,600."""
    fee = terms.on(day).fee or Decimal()
    return round_money(fee * (12 // MONTHS_IN[terms.fee_unit]), terms.currency)


def fee_lines(terms: Terms, period: FeePeriod, as_of: date) -> list[InvoiceLine]:
    """A line for each fee in force in the period, leaving out amendments dated after `as_of`.

    A monthly fee of 310 comes to 170 for January 15 – 31.
    """
    stages = terms.stages_in(Span(min(period.span.start, as_of), min(period.span.end, as_of)))
    ends = [stage.span.start - DAY for stage in stages[1:]] + [date.max]
    parts_by_fee: dict[Decimal, list[tuple[Stage, Span]]] = {}
    for stage, end in zip(stages, ends, strict=True):
        span = Span(stage.span.start, end)
        if stage.fee is not None and span.overlaps(period.span):
            parts_by_fee.setdefault(stage.fee, []).append((stage, span.shared_with(period.span)))

    lines = []
    for fee, parts in parts_by_fee.items():
        days = sum(span.days for _, span in parts)
        (stage, first), (_, last) = parts[0], parts[-1]
        is_unbroken = days == Span(first.start, last.end).days
        arithmetic = f"{format_money(fee, terms.currency)} per {terms.fee_unit}"
        if days < period.full_days:
            arithmetic += f" × {days} of {period.full_days} days"
        if days < period.span.days and is_unbroken:
            arithmetic += f", {formats.span(first.start, last.end)}"
        if last.end > terms.end:
            arithmetic += f". The contract ended early, on {formats.day(terms.end)}."
        amount = round_money(Fraction(fee) * days / period.full_days, terms.currency)
        lines.append(InvoiceLine(f"{stage.plan_copy.name} fee", arithmetic, amount))
    return lines


def overage_charges(
    contract: Contract, rows: Sequence[ReportRow], uncounted_months: Collection[date] = ()
) -> Iterator[Charge]:
    """A charge for each of the contract's periods, with a line for each allowance and price.

    A charge is not final while it depends on a month whose usage is still waiting to be counted.
    """
    lines: dict[Period, list[InvoiceLine]] = {}
    provisional = set()
    for row in rows:
        if row_lines := overage_lines(row, contract.currency):
            lines.setdefault(row.contract_period, []).extend(row_lines)
            if not row.is_final or any(map(row.depends_on, uncounted_months)):
                provisional.add(row.contract_period)
    for period, period_lines in lines.items():
        is_final = period not in provisional
        is_billed_here = period.end >= contract.first_invoiced_day
        yield Charge(
            _overage_key(contract, period),
            Invoice.Kind.OVERAGE,
            period,
            contract.currency,
            period_lines,
            is_due=is_final and is_billed_here,
            is_final=is_final,
            billed_elsewhere=None if is_billed_here else total_of(period_lines),
        )


def overage_lines(row: ReportRow, currency: str) -> list[InvoiceLine]:
    """A line for each price. A unit of overage costs the price of the day on which it arose."""
    steps_by_price: dict[Price, list[Step]] = {}
    for step in row.steps:
        if step.price:
            steps_by_price.setdefault(step.price, []).append(step)
    in_unit = f" ({row.meter.unit})" if row.meter.unit else ""
    lines = []
    for price, steps in steps_by_price.items():
        units = sum(step.new_overage for step in steps)
        arithmetic = "; ".join(_step_arithmetic(step, row) for step in steps)
        if len(steps) > 1:
            arithmetic += f". In all, {number(units)} over"
        arithmetic += f" × {format_money(price.amount, currency)}"
        if price.per > 1:
            arithmetic += f" per {price.per:,}"
        lines.append(
            InvoiceLine(
                f"{row.meter} overage{in_unit}", arithmetic, cost_of(units, price, currency)
            )
        )
    return lines


def cost_of(units: Quantity, price: Price, currency: str) -> Decimal:
    """At 5.00 per 1,000, 250 units of overage cost 1.25."""
    return round_money(Fraction(price.amount) * Fraction(units) / price.per, currency)


def _costs_before_amendments(terms: Terms, period: FeePeriod, as_of: date) -> Iterator[Decimal]:
    """Takes back the amendments that were entered in time, newest first, and yields each cost."""
    kept = {
        each.effective: each
        for each in terms.amendments_without_ramps
        if each.fee is not None and each.effective <= min(as_of, period.span.end)
    }
    # An amendment can be billed once it has been entered and its date has come.
    in_time = sorted(
        (max(day, each.entered_on), day)
        for day, each in kept.items()
        if each.entered_on and each.entered_on - day <= NEEDS_APPROVAL_AFTER
    )
    days = list(kept)
    for _, day in reversed(in_time):
        del days[bisect_right(days, day) - 1]
        # Of the fees from before the period, only the last one matters.
        first = max(bisect_right(days, period.span.start) - 1, 0)
        earlier = replace(terms, amendments=tuple(kept[each] for each in days[first:]))
        yield total_of(fee_lines(earlier, period, as_of))


def _overage_key(contract: Contract, period: Period) -> str:
    """An anniversary in mid-month gives that month two periods. The second's key ends in `:2`."""
    key = f"overage:{period.start:%Y-%m}"
    if period.start.day != 1 and period.start != contract.start:
        key += ":2"
    return key


def _step_arithmetic(step: Step, row: ReportRow) -> str:
    is_whole_period = step.period == row.contract_period
    text = "" if is_whole_period else f"{step.period}: "
    text += f"{number(step.closing.cumulative)} used"
    if step.closing.cumulative != step.usage:
        text += " so far"
    text += f", limit {step.limit:,}"
    if earlier := step.opening.overage:
        text += (
            f", {number(earlier)} over before {'this period' if is_whole_period else 'these days'}"
        )
    return f"{text}: {number(step.new_overage)} over"
