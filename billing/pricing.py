"""What a contract costs by its terms and usage, whatever has been invoiced."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from decimal import Decimal

from billing.charges import Charge, ChargeKind, Line
from common import formats
from common.dates import DAY
from common.formats import number
from common.money import format_money, round_money
from common.quantities import Quantity
from contracts.periods import Period, Span
from contracts.stages import Stage
from contracts.terms import MONTHS_IN, FeePeriod, Terms
from plans.prices.base import Price, Rate
from usage.reporting.rows import ReportRow, Step


def price_contract(
    terms: Terms,
    rows: Sequence[ReportRow],
    fees_as_of: date | None,
    uncounted_months: Collection[date] = (),
) -> list[Charge]:
    """A charge for each fee period, and one for the overage of each period in `rows`.

    Invoices, previews, the portfolio and the customer's pages all get their amounts from here.
    Amendments dated after `fees_as_of` do not yet change a fee period that has begun. None leaves
    the fees out. A charge that depends on one of the `uncounted_months` is not final.
    """
    fees = _fee_charges(terms, fees_as_of) if fees_as_of else ()
    return [*fees, *_overage_charges(terms, rows, uncounted_months)]


def yearly_fee(terms: Terms, day: date) -> Decimal:
    """A whole year at the fee in force on this day: 900 per quarter gives 3,600."""
    fee = terms.on(day).fee or Decimal()
    return round_money(fee * (12 // MONTHS_IN[terms.fee_unit]), terms.currency)


def fee_lines(terms: Terms, period: FeePeriod, as_of: date) -> list[Line]:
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
        quantity, per = (days, period.full_days) if days < period.full_days else (1, 1)
        item = f"{stage.plan_copy.name} fee"
        lines.append(Line.at_rate(item, arithmetic, quantity, Rate(fee, per), terms.currency))
    return lines


def _fee_charges(terms: Terms, as_of: date) -> Iterator[Charge]:
    for position, period in enumerate(terms.fee_periods, start=1):
        start = period.span.start
        if lines := fee_lines(terms, period, max(as_of, start)):
            name = f"{start:%Y-%m}" if terms.fee_unit == "month" else f"{terms.fee_unit}-{position}"
            yield Charge(f"fee:{name}", ChargeKind.FEE, period.span, terms.currency, lines)


def _overage_charges(
    terms: Terms, rows: Sequence[ReportRow], uncounted_months: Collection[date]
) -> Iterator[Charge]:
    lines: dict[Period, list[Line]] = defaultdict(list)
    provisional = set()
    for row in rows:
        if any(step.price for step in row.steps):
            lines[row.contract_period] += _overage_lines(row, terms.currency)
            if not row.is_final or any(map(row.depends_on, uncounted_months)):
                provisional.add(row.contract_period)
    for period, own in lines.items():
        # An anniversary in mid-month gives that month a second period.
        is_second = period.start.day != 1 and period.start != terms.start
        key = f"overage:{period.start:%Y-%m}{':2' if is_second else ''}"
        yield Charge(
            key, ChargeKind.OVERAGE, period, terms.currency, own, period not in provisional
        )


def _overage_lines(row: ReportRow, currency: str) -> Iterator[Line]:
    """A line for each rate. A unit of overage costs the price of the day on which it arose."""
    parts_by_rate: dict[Rate, list[tuple[Step, Quantity]]] = defaultdict(list)
    for step in row.steps:
        if step.price:
            for rate, quantity in _added_in(step, step.price).items():
                parts_by_rate[rate].append((step, quantity))
    in_unit = f" ({row.meter.unit})" if row.meter.unit else ""
    for rate, parts in parts_by_rate.items():
        total = sum(quantity for _, quantity in parts)
        arithmetic = "; ".join(f"{_usage_in(step, row)}: {number(n)} over" for step, n in parts)
        if len(parts) > 1:
            arithmetic += f". In all, {number(total)} over"
        arithmetic += f" × {format_money(rate.amount, currency)}"
        if rate.per > 1:
            arithmetic += f" per {rate.per:,}"
        item = f"{row.meter} overage{in_unit}{f', {rate.name}' if rate.name else ''}"
        yield Line.at_rate(item, arithmetic, total, rate, currency)


def _added_in(step: Step, price: Price) -> dict[Rate, Quantity]:
    """The bucket's lines at the step's end, less those at its start."""
    before = price.lines(step.opening.overage, step.opening.cumulative)
    after = price.lines(step.closing.overage, step.closing.cumulative)
    return {rate: after.get(rate, 0) - before.get(rate, 0) for rate in before | after}


def _usage_in(step: Step, row: ReportRow) -> str:
    """Like "1,300 used so far, limit 1,000, 100 over before this period"."""
    is_whole_period = step.period == row.contract_period
    text = "" if is_whole_period else f"{step.period}: "
    text += f"{number(step.closing.cumulative)} used{' so far' if step.opening.cumulative else ''}"
    text += f", limit {step.limit:,}"
    if earlier := step.opening.overage:
        days = "this period" if is_whole_period else "these days"
        text += f", {number(earlier)} over before {days}"
    return text
