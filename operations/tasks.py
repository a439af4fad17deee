"""The Celery tasks that run on a schedule, and the record of any task that fails."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from celery import shared_task
from celery.signals import task_failure
from django.core.cache import cache
from django.utils import timezone

from alerts.tasks import dispatch_alerts
from billing.tasks import dispatch_zips
from billing.zips import delete_old_zips
from common.queue import enqueue, enqueue_each
from common.sending.deliveries import dispatch_deliveries
from operations.daily.run import (
    SECONDS_FOR_OLD_CHECKSUMS,
    claim_batch,
    finish_last_run,
    run_daily,
    run_was_missed,
    waits_for_a_person,
)
from operations.daily.staff_mail import tell_staff
from operations.monitoring.health import SWEPT_AT
from usage.failures import catch_and_record, record_failure
from usage.intake.uploads import finish_interrupted_uploads
from usage.metering.attempts import SkipHeld
from usage.metering.recount_requests import request_new_month
from usage.models import InboxBatch, UsageImport, WhoWasCountedList
from usage.storage.files import delete_discarded_files
from usage.storage.local_files import clean_scratch_folder
from usage.storage.old_checksums import record_old_checksums
from usage.tasks import dispatch_counts, drain_inbox, make_who_was_counted_list, run_upload


@shared_task
def daily_run(confirmed_day: str = "") -> None:
    """`confirmed_day` is the date that Operations have said is today's."""
    now = timezone.now()
    if waits_for_a_person(now) and confirmed_day != str(now.date()):
        return
    run_daily(now, SkipHeld.IF_FAILING, ask_for_help=partial(enqueue_each, run_daily_batch))
    tell_staff(timezone.now())
    dispatch_deliveries()


@shared_task
def run_daily_batch(batch_id: int) -> None:
    claim_batch(batch_id, SkipHeld.IF_FAILING)


@shared_task
def sweep() -> None:
    """Picks up whatever a lost message or a dead worker left undone. It runs every 15 seconds."""
    now = timezone.now()
    cache.set(SWEPT_AT, now, timeout=None)

    if InboxBatch.objects.exists():
        enqueue(drain_inbox)
    enqueue_each(run_upload, UsageImport.objects.ready_to_run().values_list("pk", flat=True))
    waiting_lists = WhoWasCountedList.objects.waiting()
    enqueue_each(make_who_was_counted_list, waiting_lists.values_list("pk", flat=True))
    dispatch_counts()
    dispatch_zips()
    if waits_for_a_person(now):
        dispatch_deliveries()
        return  # All that follows goes by the date.

    dispatch_alerts()
    request_new_month(now.date())
    dispatch_counts()
    if run_was_missed(now):
        daily_run()
    else:
        finish_last_run(now)
    with catch_and_record("The daily mail to staff"):
        tell_staff(now)

    finish_interrupted_uploads(now)
    clean_scratch_folder()
    delete_discarded_files(now)
    delete_old_zips(now)
    record_old_checksums(SECONDS_FOR_OLD_CHECKSUMS)


@task_failure.connect
def record_task_failure(
    sender: Any, exception: Exception, args: Iterable[object], **kwargs: Any
) -> None:
    """Lists any Celery task that raises an error on the Status page."""
    task_name = sender.name.rpartition(".")[2]
    arguments = ", ".join(map(str, args))
    record_failure(f"The task {task_name}({arguments})", exception)
