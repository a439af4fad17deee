"""The arithmetic of `report`, as tables of inputs and results."""

from dataclasses import replace

import pytest

from contracts.stages import AllowanceTerms
from plans.models import Meter
from tests.plain_values import CALLS, amendment, day, make_counted, make_terms
from usage.reporting.report import report

PEOPLE = Meter(pk=9002, code="people", name="People", kind=Meter.Kind.UNIQUE)
YEARLY = {"bucket": "year"}
MID_MONTH = {"bucket": "year", "start": day("2025-01-15"), "end": day("2026-01-20")}


def figures(terms, usage, others=(), meter=CALLS):
    """Cumulative usage, limit, overage and new overage, for each period that has usage."""
    rows = report(terms, meter, others, make_counted(usage, meter))
    return [(row.cumulative, row.limit, row.overage, row.new_overage) for row in rows if row.usage]


CASES = {
    "exactly at the limit": ({}, {"2025-01-05": 100}, [(100, 100, 0, 0)]),
    "each month starts afresh": (
        {},
        {"2025-01-31": 101, "2025-02-01": 99},
        [(101, 100, 1, 1), (99, 100, 0, 0)],
    ),
    "a year adds up": (
        YEARLY,
        {"2025-01-05": 90, "2025-02-05": 20, "2025-03-05": 5},
        [(90, 100, 0, 0), (110, 100, 10, 10), (115, 100, 15, 5)],
    ),
    "days before the start are left out, and a cut month has the whole limit": (
        {"start": day("2025-01-15")},
        {"2025-01-14": 500, "2025-01-15": 100},
        [(100, 100, 0, 0)],
    ),
    "an anniversary cuts its month": (
        MID_MONTH,
        {"2026-01-14": 150, "2026-01-15": 30},
        [(150, 100, 50, 50), (30, 100, 0, 0)],
    ),
    "overage from before a raise stays, and does not use up the new limit": (
        YEARLY | {"amendments": (amendment("2025-02-01", 200),)},
        {"2025-01-05": 130, "2025-02-05": 100, "2025-03-05": 1},
        [(130, 100, 30, 30), (230, 200, 30, 0), (231, 200, 31, 1)],
    ),
    "a raise counts from its own day": (
        {"amendments": (amendment("2025-01-20", 200),)},
        {"2025-01-19": 110, "2025-01-20": 90},
        [(200, 200, 10, 10)],
    ),
}


@pytest.mark.parametrize(("changes", "usage", "expected"), CASES.values(), ids=CASES)
def test_rows(changes, usage, expected):
    assert figures(make_terms(**changes), usage) == expected


@pytest.mark.parametrize(("meter", "first_month"), [(CALLS, 70), (PEOPLE, 0)])
def test_only_a_sum_counts_a_years_opening_part_month(meter, first_month):
    terms = make_terms(allowances=(AllowanceTerms(meter, 100),), **MID_MONTH)
    found = figures(terms, {"2025-01-20": 70, "2025-02-05": 20}, meter=meter)
    assert [cumulative for cumulative, *_ in found] == [first_month, first_month + 20]


def test_contracts_that_meet_in_mid_month_share_the_larger_limit():
    first, second = make_terms(100, end=day("2025-03-10")), make_terms(150, start=day("2025-03-11"))
    usage = {"2025-03-05": 120, "2025-03-20": 40}
    assert figures(first, usage, [second]) == [(120, 150, 0, 0)]
    assert figures(second, usage, [first]) == [(160, 150, 10, 10)]
    assert figures(first, usage, [replace(second, draft=True)]) == [(120, 100, 20, 20)]
