"""A ramp is a later limit: a limit that is entered with the first terms, and a `limit_from` date.

It is read as an amendment of the first bucket that starts on or after that date. On a monthly
contract, a limit from February 2 is an amendment of March 1. The amendment keeps `limit_from`, so
that the editor, files and the API can give it back as it was entered.
"""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from contracts.stages import AllowanceTerms, AmendmentTerms
from contracts.terms import Terms
from plans.models import Meter


class LaterLimit(NamedTuple):
    meter: Meter
    limit: int | None
    limit_from: date
    effective: date


def as_amendment(
    terms: Terms, limit_from: date, limits: Iterable[AllowanceTerms]
) -> AmendmentTerms:
    effective = terms.next_bucket_start(limit_from) or date.max
    return AmendmentTerms(effective, tuple(limits), limit_from=limit_from)


def later_limits(terms: Terms) -> list[LaterLimit]:
    """Each limit that was entered as a ramp, earliest first."""
    return [
        LaterLimit(change.meter, change.limit, amendment.limit_from, amendment.effective)
        for amendment in terms.amendments_in_order
        if amendment.limit_from
        for change in amendment.allowances
    ]
