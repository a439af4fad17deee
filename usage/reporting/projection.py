"""Projecting calendar months from the months before them. Nothing here knows of contracts."""

from collections.abc import Sequence
from itertools import pairwise
from math import exp, log, sqrt
from statistics import fmean, quantiles
from typing import NamedTuple

Days = Sequence[int]

MONTHS_NEEDED, MONTHS_USED = 3, 7


class Estimate(NamedTuple):
    expected: float
    low: float
    high: float


def month_total(so_far: Days, length: int, last_month: Days) -> float:
    """The month to date, plus last month's remainder, scaled by the root of the growth so far.

    Last month supplies the shape, which flattens for unique counts. The root hedges between
    this month's pace lasting and its being noise.
    """
    # Months differ in length, so "at that point" means the same share of the month.
    days, part = divmod(len(so_far) * len(last_month), length)
    now, then = (
        sum(so_far),
        sum(last_month[:days]) + sum(last_month[days : days + 1]) * part / length,
    )
    return now + (sum(last_month) - then) * (sqrt(now / then) if then else 1)


def this_month(so_far: Days, length: int, earlier: Sequence[Days]) -> Estimate:
    """`earlier` has whole months, oldest first. The range comes from the method's own misses."""
    day = len(so_far)
    misses = [
        _miss(sum(month), month_total(month[:day], len(month), before))
        for before, month in pairwise(earlier)
    ]
    expected, spread = month_total(so_far, length, earlier[-1]), _spread(misses)
    return Estimate(expected, max(expected / exp(spread), sum(so_far)), expected * exp(spread))


def later_month(
    ahead: int, current: Estimate, earlier: Sequence[Days], *, carries: bool
) -> Estimate:
    """It stays at the recent level, and the range widens as a random walk's would."""
    totals = [sum(month) for month in earlier]
    level = current.expected if carries else fmean([current.expected, *totals[-2:]])
    spread = _spread([_miss(a, b) for a, b in pairwise(totals)]) * sqrt(ahead)
    return Estimate(level, level / exp(spread), level * exp(min(spread, 5)))


def shares(last_month: Days, length: int, known: int) -> list[float]:
    """How the rest of a month of this length falls on its days after the first `known`."""
    pace = [*last_month, *[last_month[-1]] * 3][known:length]
    return [day / sum(pace) if any(pace) else 1 / len(pace) for day in pace]


def _miss(actual: float, expected: float) -> float:
    return abs(log((actual + 1) / (expected + 1)))


def _spread(misses: list[float]) -> float:
    return quantiles(misses, n=5, method="inclusive")[-1]
