from dataclasses import dataclass
from datetime import datetime

from django.db.models import Min

from accounts.models import Organization
from usage.models import LastUpdate, RecountRequest
from usage.schedule import GRACE_PERIOD, counting_deadline, is_counted_live, last_daily_run_due


@dataclass(frozen=True)
class Freshness:
    """How up to date an organization's figures are, for the notes on its pages."""

    updated_at: datetime | None
    is_counting: bool
    is_overdue: bool

    @classmethod
    def fetch(cls, organization: Organization, now: datetime) -> "Freshness":
        last_update = LastUpdate.objects.filter(organization=organization).first()
        updated_at = last_update.at if last_update else None
        requests = RecountRequest.objects.for_organization(organization)
        waiting_since = requests.aggregate(oldest=Min("created_at"))["oldest"]
        missed_daily_run = updated_at and updated_at < last_daily_run_due(now - GRACE_PERIOD)
        count_is_late = waiting_since and waiting_since < counting_deadline(now)
        return cls(
            updated_at=updated_at,
            is_counting=is_counted_live() and waiting_since is not None,
            is_overdue=bool(missed_daily_run or count_is_late),
        )
