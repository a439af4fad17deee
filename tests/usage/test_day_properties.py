"""How reported figures become days, for hundreds of figures that overlap in any way."""

from decimal import Decimal
from fractions import Fraction
from itertools import accumulate
from math import floor

from hypothesis import given, settings
from hypothesis import strategies as st

from common.quantities import BILLION
from usage.metering.days import days_from_running_totals, replace_days
from usage.models import ReportedFigure

LENGTH = 31
DAY = st.integers(1, LENGTH)
SPANS = st.tuples(DAY, DAY).map(sorted) | DAY.map(lambda day: (day, day))
FIGURES = st.builds(
    lambda span, quantity, billionths: ReportedFigure(
        first_day=span[0], last_day=span[1], quantity=quantity, billionths=billionths
    ),
    SPANS,
    st.integers(0, 100) | st.integers(0, 2**63 - 1),
    st.just(0) | st.integers(0, BILLION - 1),
)
COUNTED = [Decimal(day) + Decimal("0.5") for day in range(LENGTH)]


def reached_by(day, figure):
    """What a figure has come to by one of its days: its even share, rounded down until the last."""
    if day == figure.last_day:
        return figure.amount
    share = Fraction(day - figure.first_day + 1, figure.last_day - figure.first_day + 1)
    return floor(Fraction(figure.amount) * share)


def latest_on(day, figures):
    return next((each for each in figures[::-1] if each.first_day <= day <= each.last_day), None)


@settings(max_examples=200)
@given(figure=FIGURES)
def test_a_figure_is_spread_evenly_over_its_days_and_loses_nothing(figure):
    days = replace_days([0] * LENGTH, [figure])
    own = days[figure.first_day - 1 : figure.last_day]
    assert (len(days), sum(days), sum(own)) == (LENGTH, figure.amount, figure.amount)
    assert min(days) >= 0
    assert all(abs(Fraction(day) - Fraction(figure.amount) / len(own)) < 1 for day in own)
    assert all(day == int(day) for day in own[:-1])


@settings(max_examples=200)
@given(figures=st.lists(FIGURES, max_size=4))
def test_each_day_has_the_latest_figure_that_covers_it_or_else_its_count(figures):
    def expected(day):
        if figure := latest_on(day, figures):
            return reached_by(day, figure) - reached_by(day - 1, figure)
        return COUNTED[day - 1]

    days = replace_days(COUNTED, figures)
    assert days == [expected(day) for day in range(1, LENGTH + 1)]
    assert replace_days(days, figures) == days


@settings(max_examples=200)
@given(figures=st.lists(FIGURES, max_size=4))
def test_a_month_to_date_is_the_last_one_stated_unless_a_later_day_states_less(figures):
    covering = {day: latest_on(day, figures) for day in range(1, LENGTH + 1)}
    stated = {day: reached_by(day, figure) for day, figure in covering.items() if figure}

    def expected(day):
        last = max((each for each in stated if each <= day), default=None)
        return min(total for each, total in stated.items() if each >= last) if last else 0

    days = days_from_running_totals(LENGTH, figures)
    assert list(accumulate(days)) == [expected(day) for day in range(1, LENGTH + 1)]
    assert min(days) >= 0
    assert sum(days) == (stated[max(stated)] if stated else 0)
