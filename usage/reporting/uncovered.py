"""Usage that no contract covers, because it falls between two contracts or after the last."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from common.dates import DAY
from common.quantities import Quantity
from contracts.models import Contract
from contracts.periods import Span
from plans.models import Meter
from usage.metering.kinds import kind_of
from usage.reporting.counted_usage import CountedUsage


class UncoveredUsage(NamedTuple):
    after: Contract
    days: Span  # From the first day with such usage to the last.
    figures: dict[Meter, Quantity]


def uncovered_usage(
    signed: Sequence[Contract], counted: CountedUsage, today: date
) -> list[UncoveredUsage]:
    """An entry for each gap with usage on a meter of the contract before it, oldest first."""
    found = []
    for contract, gap in _gaps(signed, today):
        figures, days_used = {}, []
        for meter in contract.terms.on(contract.end).meters:
            if by_day := dict(_days_with_usage(meter, gap, counted)):
                figures[meter] = sum(by_day.values())
                days_used += list(by_day)
        if figures:
            found.append(UncoveredUsage(contract, Span(min(days_used), max(days_used)), figures))
    return found


def _gaps(signed: Sequence[Contract], today: date) -> Iterator[tuple[Contract, Span]]:
    in_order = sorted(signed, key=lambda contract: contract.start)
    next_starts = [contract.start for contract in in_order[1:]] + [date.max]
    for contract, next_start in zip(in_order, next_starts, strict=False):
        last_day = min(next_start - DAY, today)
        if contract.end < last_day:
            yield contract, Span(contract.end + DAY, last_day)


def _days_with_usage(
    meter: Meter, gap: Span, counted: CountedUsage
) -> Iterator[tuple[date, Quantity]]:
    for period in gap.periods():
        days = counted.days(meter, period.month)[period.day_slice]
        for day, usage in zip(period.dates(), days, strict=True):
            # A balance is carried into each month's first day, even if the customer has left.
            is_carried_in = day.day == 1 and kind_of(meter).carries_forward
            if usage and not is_carried_in:
                yield day, usage
