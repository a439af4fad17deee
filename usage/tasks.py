"""Celery tasks. Each finds its work in the database, so a lost or repeated message does no harm."""

from dataclasses import dataclass
from datetime import date
from math import inf
from time import monotonic

from celery import shared_task
from django.core.cache import cache
from django.utils import timezone

from accounts.models import App
from common.queue import enqueue
from plans.models import Meter
from usage.explaining import who_was_counted
from usage.explaining.breakdown import add_missing_tallies
from usage.intake import inbox, uploads
from usage.metering.attempts import SkipHeld
from usage.metering.recount import recount_each
from usage.metering.recount_requests import months_to_dispatch
from usage.models import AppMonth, RecountRequest
from usage.schedule import is_counted_live
from usage.signals import counting_finished
from usage.storage.checksums import DamagedFile


@dataclass
class Throttle:
    """Lets something happen at most once in so many seconds, in this process."""

    seconds: float
    last_allowed: float = -inf

    def allow(self) -> bool:
        now = monotonic()
        if now - self.last_allowed < self.seconds:
            return False
        self.last_allowed = now
        return True


INBOX_THROTTLE = Throttle(seconds=0.5)
CANNOT_BE_READ = "damaged"


@shared_task
def count_month(app_id: int, month: str) -> None:
    uncounted = recount_each([AppMonth(app_id, date.fromisoformat(month))], SkipHeld.ALWAYS)
    if uncounted:
        return  # Another worker has the month, or its count failed and will be tried again.
    dispatch_counts()  # Requests that came during the count go to the back of the queue.
    for organization_id in App.objects.filter(pk=app_id).organization_ids():
        if not RecountRequest.objects.for_organization(organization_id).exists():
            counting_finished.send(None, organization_id=organization_id)


@shared_task
def make_who_was_counted_list(list_id: int) -> None:
    who_was_counted.make_list(list_id)


@shared_task
def add_tallies(organization_id: int, meter_id: int, month: str) -> None:
    """For the Explain page, which asks again if this task is lost."""
    try:
        add_missing_tallies(
            organization_id, Meter.objects.get(pk=meter_id), date.fromisoformat(month)
        )
    except DamagedFile:
        cache.set(tallies_key(organization_id, meter_id, month), CANNOT_BE_READ, timeout=60)
        raise


def tallies_key(organization_id: int, meter_id: int, month: str) -> str:
    """The cache key under which the Explain page follows `add_tallies`."""
    return f"tallies:{organization_id}:{meter_id}:{month}"


@shared_task
def drain_inbox() -> None:
    inbox.drain()
    dispatch_counts()


@shared_task
def run_upload(import_id: int) -> None:
    uploads.run_upload(import_id)
    dispatch_counts()


def dispatch_counts() -> None:
    """Sends a task for each month whose recount requests have been committed."""
    if not is_counted_live():
        return
    for app_id, month in months_to_dispatch(timezone.now()):
        if not enqueue(count_month, app_id, month.isoformat()):
            break


def dispatch_inbox() -> None:
    """Queues a drain of the inbox, at most once in half a second.

    The task waits half a second too, so it also finds the batches whose own call queued nothing.
    """
    if INBOX_THROTTLE.allow():
        enqueue(drain_inbox, countdown=INBOX_THROTTLE.seconds)
