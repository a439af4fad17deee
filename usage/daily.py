"""The daily run. It does whatever is due, so one run catches up and a second changes nothing."""

from datetime import datetime

from django.utils import timezone

from accounts.models import Organization
from usage.metering.finality import finalize
from usage.metering.recount import recount_each
from usage.models import DailyRun, Refresh
from usage.store.staleness import AppMonth, stale_months


def run_daily(now: datetime) -> list[AppMonth]:
    """Returns the app-months that could not be counted."""
    run = DailyRun.objects.create(started_at=now)
    failed = []
    for organization in Organization.objects.all():
        uncounted = recount_each(stale_months(app__organization=organization))
        finalize(organization, now)
        if not uncounted:
            Refresh.objects.update_or_create(
                organization=organization, defaults={"at": timezone.now()}
            )
        failed += uncounted
    run.finished_at = timezone.now()
    run.save()
    return failed
