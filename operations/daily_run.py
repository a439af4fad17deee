"""The daily run counts usage, makes months final, issues invoices and raises alerts.

It does whatever is due, so one run makes up for missed days, and a second run changes nothing.
"""

from datetime import datetime, timedelta

from django.db.models import Q
from django.utils import timezone

from accounts.models import Organization
from alerts.raising import raise_alerts
from billing.issuing import issue_invoices, name_unnamed_invoices
from common.heartbeat import HEARTBEAT_TIMEOUT, heartbeat
from common.vendor_webhook import delete_old_webhook_events
from operations.models import DailyRun
from usage.explaining.who_was_counted import delete_old_lists
from usage.failures import catch_and_record, delete_old_failures
from usage.intake import inbox
from usage.intake.uploads import delete_unimported_uploads
from usage.metering.attempts import SkipHeld
from usage.metering.finality import finalize
from usage.metering.recount import recount_each
from usage.metering.recount_requests import request_new_month
from usage.models import InboxBatch, LastUpdate, RecountRequest
from usage.schedule import last_daily_run_due
from usage.storage.merging import merge_all_small_files
from usage.storage.old_checksums import record_old_checksums

# How long the scheduler's message may take to reach a worker before the run counts as missed.
SCHEDULER_DELAY = timedelta(seconds=30)
MAX_UNATTENDED_GAP = timedelta(days=35)
SECONDS_FOR_OLD_CHECKSUMS = 5  # At a time, so that other work does not wait long.


def run_daily(now: datetime, skip_held: SkipHeld = SkipHeld.NEVER) -> list[Organization]:
    """Returns the organizations that it could not finish. They do not hold up the others."""
    run = DailyRun.objects.create(started_at=now)
    row = DailyRun.objects.filter(pk=run.pk)
    unfinished = []
    with heartbeat(lambda: row.update(heartbeat_at=timezone.now())):
        inbox.drain()
        inbox.drain()  # Again, for HTTP requests that were being committed as the run began.
        request_new_month(now.date())
        for organization in Organization.objects.not_deleted():
            if not _run_for(organization, run, now, skip_held):
                unfinished.append(organization)
        _clean_up(now)
    run.unfinished.set(unfinished)
    row.update(finished_at=timezone.now())
    return unfinished


def finish_last_run(now: datetime) -> None:
    """Retries the organizations that the last run left, so that invoices do not wait a day."""
    run = DailyRun.objects.most_recent(now)
    if run is None:
        return
    for organization in run.unfinished.all():
        if _run_for(organization, run, now, SkipHeld.ALWAYS):
            run.unfinished.remove(organization)


def run_was_missed(now: datetime) -> bool:
    """Whether the last run that was due never started, or died. A new site has missed none."""
    run = DailyRun.objects.most_recent(now)
    if run is None:
        return DailyRun.objects.dated_after(now).exists()
    if run.finished_at is None:
        return run.heartbeat_at < now - HEARTBEAT_TIMEOUT
    return run.started_at < last_daily_run_due(now - SCHEDULER_DELAY)


def waits_for_a_person(now: datetime) -> bool:
    """Whether the last run is so long ago that the clock may be ahead."""
    run = DailyRun.objects.most_recent(now)
    return run is not None and now - run.started_at > MAX_UNATTENDED_GAP


def _run_for(organization: Organization, run: DailyRun, now: datetime, skip_held: SkipHeld) -> bool:
    """Does one organization's part of a run, and returns whether all of it was done."""
    if _may_have_events_in_inbox(organization, received_before=run.started_at):
        return False  # No month is made final or invoiced without events that the API accepted.
    with catch_and_record(f"The daily run for {organization}"):
        waiting = RecountRequest.objects.for_organization(organization).app_months()
        uncounted = recount_each(waiting, skip_held)
        raise_alerts(organization, now)  # Before a month is final, and so alerts no more.
        finalize(organization, now)
        issue_invoices(organization, now)
        if not uncounted:
            LastUpdate.objects.update_or_create(
                organization=organization, defaults={"at": timezone.now()}
            )
            return True
    return False


def _may_have_events_in_inbox(organization: Organization, received_before: datetime) -> bool:
    """A batch with no app came with the vendor's key, and may hold any organization's events."""
    batches = InboxBatch.objects.filter(Q(app__organization=organization) | Q(app=None))
    return batches.filter(at__lt=received_before).exists()


def _clean_up(now: datetime) -> None:
    with catch_and_record("Tidying up after the daily run"):
        inbox.delete_old_rejected_events(now)
        delete_unimported_uploads(now)
        delete_old_lists(now)
        delete_old_webhook_events(now)
        name_unnamed_invoices()
        delete_old_failures(now)
        merge_all_small_files()
        record_old_checksums(SECONDS_FOR_OLD_CHECKSUMS)
