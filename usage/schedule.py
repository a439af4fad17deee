"""When usage is due to be counted."""

from datetime import UTC, datetime, timedelta

from django.conf import settings

from common.dates import DAY

GRACE_PERIOD = timedelta(hours=1)  # How long work may take before it is called late.


def is_counted_live() -> bool:
    """Whether new usage is counted at once. Otherwise it waits for the daily run."""
    return bool(settings.USAGE_REFRESH == "live")


def last_daily_run_due(now: datetime) -> datetime:
    """The latest 15:00 UTC up to now. At 14:00 on March 2, that is 15:00 on March 1."""
    due = datetime.combine(now.date(), settings.DAILY_RUN_AT, UTC)
    return due if due <= now else due - DAY


def next_daily_run_due(now: datetime) -> datetime:
    return last_daily_run_due(now) + DAY


def counting_deadline(now: datetime) -> datetime:
    """Usage that arrived before this time should have been counted by now."""
    if is_counted_live():
        return now - GRACE_PERIOD
    return last_daily_run_due(now - GRACE_PERIOD)
