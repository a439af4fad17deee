import pytest

from contracts.ramps import as_amendment, later_limits
from contracts.stages import AllowanceTerms, AmendmentTerms
from tests.plain_values import CALLS, day, make_terms


def ramp(terms, limit_from, limit):
    return as_amendment(terms, day(limit_from), [AllowanceTerms(CALLS, limit)])


@pytest.mark.parametrize(
    ("bucket", "limit_from", "effective"),
    [
        ("month", "2025-02-01", "2025-02-01"),
        ("month", "2025-02-02", "2025-03-01"),
        ("month", "2024-12-01", "2025-01-15"),
        ("year", "2025-02-01", "2026-01-15"),
    ],
)
def test_a_ramp_is_an_amendment_of_the_next_bucket(bucket, limit_from, effective):
    dates = {"bucket": bucket, "start": day("2025-01-15"), "end": day("2026-12-31")}
    terms = make_terms(**dates, amendments=(ramp(make_terms(**dates), limit_from, 200),))
    assert later_limits(terms) == [(CALLS, 200, day(limit_from), day(effective))]
    assert terms.stages[-1].span.start == day(effective)


def test_the_latest_ramp_of_a_bucket_applies():
    ramps = (ramp(make_terms(), "2025-02-20", 300), ramp(make_terms(), "2025-02-02", 200))
    stages = make_terms(amendments=ramps).stages
    assert [stage.limit_of(CALLS) for stage in stages] == [100, 300]


def test_a_ramp_does_not_bring_back_a_removed_meter():
    removal = AmendmentTerms(day("2025-02-10"), (AllowanceTerms(CALLS, remove=True),))
    terms = make_terms(amendments=(removal, ramp(make_terms(), "2025-02-02", 200)))
    assert terms.on(day("2025-03-01")).meters == []
