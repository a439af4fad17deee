"""What fees came to under earlier versions of a contract's terms."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal

from billing.charges import Charge, ChargeId, ChargeKind, total_of
from billing.models import NEEDS_APPROVAL_AFTER
from billing.pricing import fee_lines, price_contract
from common.dates import DAY
from contracts.models import Contract
from contracts.terms import Terms


def fees_billed_elsewhere(contract: Contract, today: date) -> dict[ChargeId, Charge]:
    """The fees that fell due before this site began to invoice the contract, as they were then."""
    terms, first_day = contract.terms, contract.first_invoiced_day
    if first_day <= terms.start:
        return {}
    began = max(first_day, contract.signed_on or first_day)
    entered_later = (each for each in terms.amendments if (each.entered_on or began) > began)
    known_then = terms.without(*entered_later)
    # Ending early cuts fee periods or drops them, but does not undo what was billed elsewhere.
    if (until := contract.billed_elsewhere_until) and until > terms.last_charged_day:
        known_then = replace(known_then, fee_until=until)
    fees = price_contract(known_then, [], min(today, first_day - DAY))
    return {charge.id: charge for charge in fees if charge.is_before(first_day)}


def fees_before_amendments(terms: Terms, charge: Charge, today: date) -> Iterator[Decimal]:
    """What a fee came to before each amendment that was entered in time, newest first.

    If one of these amounts was invoiced, then such amendments alone explain the adjustment.
    """
    period = next((each for each in terms.fee_periods if each.span == charge.period), None)
    if period is None or charge.kind != ChargeKind.FEE or charge.currency != terms.currency:
        return
    as_of = max(today, period.span.start)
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
