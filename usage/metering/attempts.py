"""Keeping workers off a month that is being counted, or whose count keeps failing.

Such a month is "held". Each failed try holds it for longer, up to 15 minutes.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date, timedelta
from enum import Enum, auto

from django.db import Error
from django.utils import timezone

from accounts.locking import require_lock
from accounts.models import App
from common.heartbeat import HEARTBEAT_TIMEOUT, heartbeat
from usage.failures import describe_error
from usage.models import CountAttempt

MAX_RETRY_DELAY = timedelta(minutes=15)


class SkipHeld(Enum):
    """Whether to skip a month that is held."""

    NEVER = auto()  # For a command: someone is waiting for the answer.
    IF_FAILING = auto()  # For the scheduled daily run, which must not leave a month to others.
    ALWAYS = auto()  # For background tasks.


def begin_attempt(app: App, month: date, skip_held: SkipHeld) -> CountAttempt | None:
    """Holds a month for a count, or returns None if the month is to be skipped.

    The try is recorded before the count, because the count may kill the process.
    """
    require_lock(app.organization_id)
    attempt = CountAttempt.objects.filter(app=app, month=month).first()
    if attempt is None:
        attempt = CountAttempt(app=app, month=month)
    elif _is_skipped(attempt, skip_held):
        return None
    attempt.tries += 1
    attempt.held_until = timezone.now() + HEARTBEAT_TIMEOUT + _retry_delay(attempt)
    attempt.save()
    return attempt


@contextmanager
def keep_held(attempt: CountAttempt) -> Iterator[None]:
    """Keeps the month held while the block runs. If the block raises an error, records it."""
    row = CountAttempt.objects.filter(pk=attempt.pk)
    delay = _retry_delay(attempt)
    try:
        with heartbeat(lambda: row.update(held_until=timezone.now() + HEARTBEAT_TIMEOUT + delay)):
            yield
    except Exception as error:
        with suppress(Error):  # The database may be what failed.
            row.update(error=describe_error(error), held_until=timezone.now() + delay)
        raise


def _is_skipped(attempt: CountAttempt, skip_held: SkipHeld) -> bool:
    if (
        skip_held is SkipHeld.NEVER
        or not CountAttempt.objects.held().filter(pk=attempt.pk).exists()
    ):
        return False
    return skip_held is SkipHeld.ALWAYS or attempt.tries >= CountAttempt.FAILING_FROM_TRY


def _retry_delay(attempt: CountAttempt) -> timedelta:
    """0 seconds after the first try, then 3, 12, 27 and so on."""
    return min(timedelta(seconds=3 * (attempt.tries - 1) ** 2), MAX_RETRY_DELAY)
