"""Arithmetic on a month of usage, held as a list with a number for each day."""

from collections.abc import Iterable
from itertools import pairwise

from common.quantities import Quantity
from usage.models import ReportedFigure

Days = list[Quantity]


def daily_growth(running_totals: Iterable[Quantity]) -> Days:
    """Turns month-to-date figures into days: 3, 3, 7 gives 3, 0, 4."""
    return [after - before for before, after in pairwise([0, *running_totals])]


def replace_days(days: Days, figures: Iterable[ReportedFigure]) -> Days:
    """Puts each reported figure in place of the days that it covers. Later figures win."""
    days = list(days)
    for figure in figures:
        days[figure.first_day - 1 : figure.last_day] = daily_growth(_spread(figure))
    return days


def days_from_running_totals(month_length: int, figures: Iterable[ReportedFigure]) -> Days:
    """Builds a month from figures that each state the month to date.

    MAU of 5 on the 1st and 8 on the 3rd give the days 5, 0, 3. If the 4th then states 6, earlier
    days are lowered to match, which gives 5, 0, 1, 0.
    """
    stated: dict[int, Quantity] = {}
    for figure in figures:
        stated.update(enumerate(_spread(figure), start=figure.first_day))
    for later, earlier in pairwise(sorted(stated, reverse=True)):
        stated[earlier] = min(stated[earlier], stated[later])
    running_totals = []
    total: Quantity = 0
    for day in range(1, month_length + 1):
        total = stated.get(day, total)
        running_totals.append(total)
    return daily_growth(running_totals)


def _spread(figure: ReportedFigure) -> list[Quantity]:
    """Spreads a figure evenly over its days, as running totals: 10 over 3 days gives 3, 6, 10."""
    length = figure.last_day - figure.first_day + 1
    return [*(int(figure.amount * day // length) for day in range(1, length)), figure.amount]
