"""When the daily run is due."""

from datetime import UTC, datetime, timedelta

from django.conf import settings

from common.dates import DAY
from usage.models import DailyRun

# How long work may take before it is thought lost or late.
GRACE = timedelta(hours=1)


def last_due(now: datetime) -> datetime:
    due = datetime.combine(now.date(), settings.DAILY_RUN_AT, UTC)
    return due if due <= now else due - DAY


def run_was_missed(now: datetime) -> bool:
    """Whether the last run that was due got lost or died. A new site has missed none."""
    latest = DailyRun.objects.order_by("started_at").last()
    if latest is None or latest.started_at > now - GRACE:
        return False
    return latest.finished_at is None or latest.started_at < last_due(now)
