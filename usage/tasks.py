"""The database holds what is left to do, so a lost or repeated message changes nothing."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from math import inf
from time import monotonic
from typing import Any

from celery import Task, shared_task
from django.conf import settings
from django.utils import timezone
from kombu.exceptions import OperationalError

from common.dates import utc_today
from usage import uploads
from usage.daily import run_daily
from usage.intake import inbox
from usage.metering.recount import recount
from usage.models import InboxBatch
from usage.schedule import run_was_missed
from usage.store.files import delete_discarded
from usage.store.staleness import AppMonth, open_month, stale_months

logger = logging.getLogger(__name__)


@dataclass
class Spacing:
    seconds: float
    last: float = -inf

    def is_due(self) -> bool:
        if due := monotonic() - self.last >= self.seconds:
            self.last = monotonic()
        return due


INBOX_CALLS = Spacing(seconds=2)


@shared_task
def count_month(app_id: int, month: str) -> None:
    recount(app_id, date.fromisoformat(month))


@shared_task
def file_inbox() -> None:
    wake_workers(sorted(inbox.drain()))


@shared_task
def run_upload(import_id: int) -> None:
    wake_workers(sorted(uploads.run(import_id)))


@shared_task
def daily_run() -> None:
    run_daily(timezone.now())


@shared_task
def sweep() -> None:
    """Every minute: picks up whatever a lost message left undone."""
    if InboxBatch.objects.exists():
        send(file_inbox)
    for import_id in uploads.unattended():
        send(run_upload, import_id)
    open_month(utc_today())
    wake_workers(stale_months())
    delete_discarded(timezone.now())
    if run_was_missed(timezone.now()):
        daily_run()


def wake_workers(app_months: Iterable[AppMonth]) -> None:
    """Call it once the marks are committed."""
    if settings.USAGE_REFRESH == "live":
        all(send(count_month, app_id, month.isoformat()) for app_id, month in app_months)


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
