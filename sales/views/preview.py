"""The panel beside the editor's and the Amend page's forms."""

from datetime import date

from django.utils import timezone

from accounts.models import Organization
from common.dates import utc_today
from contracts.models import Contract
from contracts.terms import Terms
from contracts.validation import InvalidTerms
from sales.comparison import compare_terms
from sales.consequences import consequences_of
from sales.proposals import propose
from sales.warnings import days_left_out, warnings_about


def preview_context(
    organization: Organization,
    stored: Contract | None,
    terms: Terms,
    *,
    old: Terms | None,
    day: date,
) -> dict[str, object]:
    """What saving these terms would mean. They are compared with `old` as each is on `day`."""
    today = utc_today()
    context: dict[str, object] = {
        "comparison": compare_terms(organization, old, terms, day, today),
        "warnings": warnings_about(terms, stored.terms if stored else None),
        "days_left_out": days_left_out(terms),
    }
    proposal = propose(organization, stored, terms, today)
    try:
        proposal.check(proposal.changes[0])
    except InvalidTerms as error:
        return context | {"overlap": error.message.for_page()}
    return context | {"consequences": consequences_of(proposal, timezone.now())}
