"""How a change alters the fee invoices that come after the next daily run."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from billing.charges import ChargeKind, total_of
from billing.pricing import fee_lines
from common.dates import DAY
from contracts.models import Contract
from contracts.periods import Span
from contracts.storing import ContractChange


class ScheduledInvoice(NamedTuple):
    day: date
    title: str
    currency: str


class LaterInvoice(NamedTuple):
    """A later invoice, with its amount `before` and `after` a change. None means no invoice."""

    reference: str  # Of its contract.
    day: date
    title: str
    currency: str
    period: Span
    before: Decimal | None
    after: Decimal | None

    @property
    def amount(self) -> Decimal:
        """What the change adds to it."""
        return (self.after or Decimal()) - (self.before or Decimal())


def later_invoices(change: ContractChange, run_on: date) -> Iterator[LaterInvoice]:
    """The fee invoices after this day that the change adds, alters or drops."""
    old, new = _schedule(change.old, run_on), _schedule(change.new, run_on)
    for key, (period, _) in (old | new).items():
        before, after = (each[key][1] if key in each else None for each in (old, new))
        if before != after:
            yield LaterInvoice(change.new.reference, *key, period, before, after)


def _schedule(
    contract: Contract | None, run_on: date
) -> dict[ScheduledInvoice, tuple[Span, Decimal]]:
    """The period and amount of each fee invoice after this day.

    A monthly fee that goes from 310 to 620 on July 16 gives 310 on July 1, and 160 on July 16.
    """
    if contract is None or contract.draft:
        return {}
    terms, schedule = contract.terms, {}
    for period in terms.fee_periods:
        span, so_far = period.span, Decimal()
        if span.end <= run_on:
            continue
        for day in [span.start, *(stage.span.start for stage in terms.stages_in(span)[1:])]:
            cost = total_of(fee_lines(terms, period, day))
            if cost != so_far and day > run_on and day >= contract.first_invoiced_day:
                is_first = day == span.start or (
                    terms.on(day - DAY).fee is None and span.start >= contract.first_invoiced_day
                )
                title = ChargeKind.FEE.invoice_title(is_adjustment=not is_first)
                schedule[ScheduledInvoice(day, title, terms.currency)] = span, cost - so_far
            so_far = cost
    return schedule
