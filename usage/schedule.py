"""When the daily run is due."""

from datetime import UTC, datetime, timedelta

from django.conf import settings

from common.dates import DAY
from common.heartbeat import SILENT_TOO_LONG
from usage.models import DailyRun

GRACE = timedelta(hours=1)  # How long work may take before customers are told that it is late.
ON_ITS_WAY = timedelta(seconds=30)  # How long the scheduler's own message may take.


def last_due(now: datetime) -> datetime:
    due = datetime.combine(now.date(), settings.DAILY_RUN_AT, UTC)
    return due if due <= now else due - DAY


def run_was_missed(now: datetime) -> bool:
    """Whether the last run that was due got lost or died. A new site has missed none."""
    if not (latest := DailyRun.objects.order_by("started_at").last()):
        return False
    if not latest.finished_at:
        return latest.active_at < now - SILENT_TOO_LONG
    return latest.started_at < last_due(now - ON_ITS_WAY)
