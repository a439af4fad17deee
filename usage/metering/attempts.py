"""Keeping workers off a month that is being counted, or that keeps failing."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date, timedelta

from django.db import Error
from django.db.models import Q, QuerySet
from django.utils import timezone

from common.heartbeat import SILENT_TOO_LONG, beating
from usage.failures import describe
from usage.models import Attempt

# Which of the held months to leave alone.
ALL_HELD, FAILING, NONE = Q(), Q(tries__gt=2), Q(pk=None)
LONGEST_PAUSE = timedelta(minutes=15)


def held() -> QuerySet[Attempt]:
    return Attempt.objects.filter(held_until__gt=timezone.now())


def begin(app_id: int, month: date, leaving: Q) -> Attempt | None:
    """Call it with the organization locked. A try is counted now, as it may kill the process."""
    if held().filter(leaving, app_id=app_id, month=month).exists():
        return None
    which = {"app_id": app_id, "month": month}
    attempt = Attempt.objects.filter(**which).first() or Attempt(**which)
    attempt.tries += 1
    attempt.held_until = timezone.now() + SILENT_TOO_LONG + _pause(attempt)
    attempt.save()
    return attempt


@contextmanager
def holding(attempt: Attempt) -> Iterator[None]:
    row, pause = Attempt.objects.filter(pk=attempt.pk), _pause(attempt)
    try:
        with beating(lambda: row.update(held_until=timezone.now() + SILENT_TOO_LONG + pause)):
            yield
    except Exception as error:
        with suppress(Error):
            row.update(error=describe(error), held_until=timezone.now() + pause)
        raise


def _pause(attempt: Attempt) -> timedelta:
    return min(timedelta(seconds=3 * (attempt.tries - 1) ** 2), LONGEST_PAUSE)
