from dataclasses import dataclass
from datetime import datetime

from django.conf import settings
from django.db.models import Min

from accounts.models import Organization
from usage.models import Refresh, StaleMark
from usage.schedule import GRACE, last_due


@dataclass(frozen=True)
class Freshness:
    updated_at: datetime | None
    counting: bool
    overdue: bool

    @classmethod
    def of(cls, organization: Organization, now: datetime) -> "Freshness":
        refresh = Refresh.objects.filter(organization=organization).first()
        marks = StaleMark.objects.filter(app__organization=organization)
        waiting_since = marks.aggregate(oldest=Min("created_at"))["oldest"]
        live = settings.USAGE_REFRESH == "live"
        last_run = last_due(now - GRACE)
        should_be_counted = now - GRACE if live else last_run
        return cls(
            updated_at=refresh.at if refresh else None,
            counting=live and waiting_since is not None,
            overdue=(refresh is not None and refresh.at < last_run)
            or (waiting_since is not None and waiting_since < should_be_counted),
        )
