"""The database holds what is left to do, so a lost or repeated message changes nothing."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from math import inf
from time import monotonic
from typing import Any

from celery import Task, shared_task
from celery.signals import task_failure
from django.conf import settings
from django.core.cache import cache
from django.utils import timezone
from kombu.exceptions import OperationalError

from accounts.models import Organization
from alerts import delivering
from alerts.raising import raise_alerts, unchecked_organizations
from operations.daily_run import finish_last_run, run_daily
from usage import failures
from usage.explaining import who_was_counted as rosters
from usage.intake import inbox, uploads
from usage.metering import attempts
from usage.metering.recount import months_to_wake, recount_each
from usage.metering.recount_requests import open_month, stale_months
from usage.models import InboxBatch
from usage.schedule import run_was_missed
from usage.storage.files import delete_discarded
from usage.storage.local_files import tidy_scratch

logger = logging.getLogger(__name__)


@dataclass
class Spacing:
    seconds: float
    last: float = -inf

    def is_due(self) -> bool:
        if due := monotonic() - self.last >= self.seconds:
            self.last = monotonic()
        return due


SWEPT_AT = "swept_at"
INBOX_CALLS = Spacing(seconds=0.5)


@task_failure.connect
def _record_failure(sender: Any, exception: Exception, args: Iterable[object], **kw: Any) -> None:
    name = sender.name.rpartition(".")[2]
    failures.record(f"The task {name}({', '.join(map(str, args))})", exception)


@shared_task
def count_month(app_id: int, month: str) -> None:
    if recount_each([(app_id, date.fromisoformat(month))], leaving=attempts.ALL_HELD):
        return  # Another worker has it, or it failed, and its attempt says why.
    wake_workers()  # What came meanwhile goes to the back of the queue.
    for organization_id in unchecked_organizations(organization__apps=app_id):
        if not stale_months(app__organization=organization_id):
            check_alerts(organization_id)


@shared_task
def check_alerts(organization_id: int) -> None:
    raise_alerts(Organization.objects.get(pk=organization_id), timezone.now())
    wake_senders()


@shared_task
def deliver_alert(delivery_id: int) -> None:
    delivering.deliver(delivery_id)


@shared_task
def make_roster(roster_id: int) -> None:
    rosters.make(roster_id)


@shared_task
def file_inbox() -> None:
    inbox.drain()
    wake_workers()


@shared_task
def run_upload(import_id: int) -> None:
    uploads.run(import_id)
    wake_workers()


@shared_task
def daily_run() -> None:
    run_daily(timezone.now(), leaving=attempts.FAILING)
    wake_senders()


@shared_task
def sweep() -> None:
    """Four times a minute: picks up whatever a lost message or a dead worker left undone."""
    now = timezone.now()
    cache.set(SWEPT_AT, now, timeout=None)
    if InboxBatch.objects.exists():
        send(file_inbox)
    _send_each(run_upload, uploads.unattended())
    _send_each(make_roster, rosters.waiting())
    _send_each(check_alerts, unchecked_organizations())
    wake_senders()
    open_month(now.date())
    wake_workers()
    if run_was_missed(now):
        daily_run()
    else:
        finish_last_run(now)
    uploads.close_orphans(now)
    tidy_scratch()
    delete_discarded(now)


def wake_workers() -> None:
    """Call it once marks are committed."""
    if settings.USAGE_REFRESH == "live":
        due = months_to_wake(timezone.now())
        all(send(count_month, app_id, month.isoformat()) for app_id, month in due)


def wake_senders() -> None:
    _send_each(deliver_alert, delivering.due())


def _send_each(task: "Task[Any, None]", ids: Iterable[int]) -> None:
    all(send(task, pk) for pk in ids)


def wake_inbox() -> None:
    """Once in a while is enough, however many requests come: the task waits for that while."""
    if INBOX_CALLS.is_due():
        send(file_inbox, countdown=INBOX_CALLS.seconds)


def send(task: "Task[Any, None]", *arguments: object, countdown: float = 0) -> bool:
    try:
        task.apply_async(arguments, countdown=countdown, retry=False)
    except (OperationalError, OSError) as error:
        logger.warning("The broker is down (%s). The work is picked up when it is back.", error)
        return False
    return True
