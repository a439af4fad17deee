from datetime import date, timedelta
from itertools import pairwise

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from contracts.models import Contract
from contracts.periods import Span
from contracts.summary import ContractSummary
from contracts.terms import Terms


@given(
    start=st.dates(date(1990, 1, 1), date(2090, 1, 1)),
    length=st.integers(0, 2500),
    bucket=st.sampled_from(["month", "year"]),
)
@example(start=date(2024, 2, 29), length=1900, bucket="year")
@example(start=date(2025, 1, 31), length=400, bucket="month")
def test_periods_tile_any_contract(start, length, bucket):
    terms = Terms("C", None, None, start, start + timedelta(length), bucket)
    periods = [period for bucket in terms.buckets for period in bucket.periods()]
    assert (periods[0].start, periods[-1].end) == (terms.start, terms.end)
    assert all(p.start <= p.end and p.month == p.end.replace(day=1) for p in periods)
    for before, after in pairwise(periods):
        assert after.start - before.end == timedelta(1)
        anniversary = after.start.month == start.month and start.day - after.start.day in (0, 1)
        assert after.start.day == 1 or (bucket == "year" and anniversary)


def test_anniversaries_of_a_leap_day_return_to_it():
    years = Span(date(2024, 2, 29), date(2028, 3, 1)).years()
    assert [str(year.start) for year in years] == [
        *("2024-02-29", "2025-02-28", "2026-02-28", "2027-02-28", "2028-02-29"),
    ]


@pytest.mark.parametrize(
    ("today", "status", "percent"),
    [
        ("2024-12-31", "upcoming", 0),
        ("2025-01-01", "current", 0),
        ("2025-07-02", "current", 49),
        ("2025-12-31", "current", 99),
        ("2026-01-01", "terminated", 100),
    ],
)
def test_status_and_progress_follow_the_date(today, status, percent):
    contract = Contract(start=date(2025, 1, 1), end=date(2025, 12, 31))
    summary = ContractSummary(contract, date.fromisoformat(today))
    assert (summary.status, summary.percent_passed) == (status, percent)
