"""Projecting calendar months from the months before them. Nothing here knows of contracts."""

from collections.abc import Sequence
from itertools import pairwise
from math import exp, log, sqrt
from statistics import fmean, quantiles
from typing import NamedTuple

Month = Sequence[float]  # The usage on each of a month's days.

MONTHS_NEEDED = 3
MONTHS_USED = 7
MAX_LOG_SPREAD = 5  # A range reaches at most about 150 times the expected figure.


class Estimate(NamedTuple):
    """An expected figure, and the range that should hold the real one four times in five."""

    expected: float
    low: float
    high: float

    def plus(self, other: "Estimate") -> "Estimate":
        return Estimate(
            self.expected + other.expected, self.low + other.low, self.high + other.high
        )

    def minus(self, amount: float) -> "Estimate":
        return Estimate(self.expected - amount, self.low - amount, self.high - amount)

    def times(self, factor: float) -> "Estimate":
        return Estimate(self.expected * factor, self.low * factor, self.high * factor)

    def at_least(self, floor: float) -> "Estimate":
        return Estimate(max(self.expected, floor), max(self.low, floor), max(self.high, floor))


def month_total(so_far: Month, month_length: int, last_month: Month) -> float:
    """The month to date, plus the rest of last month scaled by the square root of the growth.

    With 400 so far, against 100 by then last month and 50 more after, that is 400 + 50 × 2 = 500.
    Last month supplies the shape, which flattens for unique counts. The square root is a middle
    way between this month's pace lasting and its being noise.
    """
    # Months differ in length, so "by then" means after the same share of the month.
    whole_days, remainder = divmod(len(so_far) * len(last_month), month_length)
    part_of_next_day = sum(last_month[whole_days : whole_days + 1]) * remainder / month_length
    by_then = sum(last_month[:whole_days]) + part_of_next_day
    by_now = sum(so_far)
    scale = sqrt(by_now / by_then) if by_then else 1
    return by_now + (sum(last_month) - by_then) * scale


def this_month(so_far: Month, month_length: int, history: Sequence[Month]) -> Estimate:
    """Estimates the running month. `history` has whole months, oldest first.

    The range comes from how far the same method would have missed in those months.
    """
    errors = [
        _log_error(sum(month), month_total(month[: len(so_far)], len(month), month_before))
        for month_before, month in pairwise(history)
    ]
    expected = month_total(so_far, month_length, history[-1])
    factor = exp(_usual_error(errors))
    return Estimate(expected, max(expected / factor, sum(so_far)), expected * factor)


def later_month(
    months_ahead: int, running_month: Estimate, history: Sequence[Month], *, carries_forward: bool
) -> Estimate:
    """Estimates a later month: at the recent level, with a range that widens like a random walk."""
    totals = [sum(month) for month in history]
    if carries_forward:
        level = running_month.expected
    else:
        level = fmean([running_month.expected, *totals[-2:]])
    changes = [_log_error(before, after) for before, after in pairwise(totals)]
    spread = _usual_error(changes) * sqrt(months_ahead)
    return Estimate(level, level / exp(spread), level * exp(min(spread, MAX_LOG_SPREAD)))


def daily_shares(last_month: Month, month_length: int, days_known: int) -> list[float]:
    """The share of a month's remaining usage that falls on each remaining day, as last month."""
    padded = [*last_month, *[last_month[-1]] * 3]  # Last month may be up to three days shorter.
    days = padded[days_known:month_length]
    if not any(days):
        return [1 / len(days) for _ in days]
    return [day / sum(days) for day in days]


def _log_error(actual: float, expected: float) -> float:
    """How far two figures are apart, as a ratio. Adding 1 lets either be zero."""
    return abs(log((actual + 1) / (expected + 1)))


def _usual_error(errors: list[float]) -> float:
    """The error that four in five of these stay within."""
    return quantiles(errors, n=5, method="inclusive")[-1]
