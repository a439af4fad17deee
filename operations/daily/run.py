"""The daily run counts usage, makes months final, issues invoices and raises alerts.

It does whatever is due, so one run makes up for missed days, and a second run changes nothing.
"""

from collections.abc import Callable
from datetime import datetime, timedelta

from django.db.models import Q
from django.utils import timezone

from accounts.locking import locked
from accounts.models import Organization
from alerts.raising import raise_alerts
from billing.issuing import issue_invoices, name_unnamed_invoices
from common.heartbeat import HEARTBEAT_TIMEOUT, heartbeat
from common.sending.vendor_webhook import delete_old_webhook_events
from operations.daily.idle_organizations import idle_organizations
from operations.models import DailyRun, DailyRunBatch
from usage.explaining.who_was_counted import delete_old_lists
from usage.failures import catch_and_record, delete_old_failures
from usage.intake import inbox
from usage.intake.uploads import delete_unimported_uploads
from usage.metering.attempts import SkipHeld
from usage.metering.finality import finalize
from usage.metering.progress import delete_closed_caches
from usage.metering.recount import recount_each
from usage.metering.recount_requests import request_new_month
from usage.models import InboxBatch, LastUpdate, RecountRequest
from usage.schedule import last_daily_run_due
from usage.storage.merging import merge_all_small_files
from usage.storage.old_checksums import record_old_checksums

# How long the scheduler's message may take to reach a worker before the run counts as missed.
SCHEDULER_DELAY = timedelta(seconds=30)
BATCH_SIZE = 50  # Organizations.
MAX_UNATTENDED_GAP = timedelta(days=35)
SECONDS_FOR_OLD_CHECKSUMS = 5  # At a time, so that other work does not wait long.


def run_daily(
    now: datetime,
    skip_held: SkipHeld = SkipHeld.NEVER,
    ask_for_help: Callable[[list[int]], None] | None = None,
) -> list[Organization]:
    """Returns the organizations that it could not finish. They do not hold up the others.

    `ask_for_help` gets the ids of the run's batches, for other workers to give to `claim_batch`.
    """
    run = DailyRun.objects.create(started_at=now)
    row = DailyRun.objects.filter(pk=run.pk)
    with heartbeat(lambda: row.update(heartbeat_at=timezone.now())):
        inbox.drain()
        inbox.drain()  # Again, for HTTP requests that were being committed as the run began.
        request_new_month(now.date())
        batch_ids = _make_batches(run)
        if ask_for_help:
            ask_for_help(batch_ids[:0:-1])  # Helpers begin at the other end.
        for batch_id in batch_ids:
            claim_batch(batch_id, skip_held)
        # A helper may have died. Doing its batch as well is safe, and simpler than waiting for it.
        for batch_id in batch_ids:
            if batch := run.batches.filter(pk=batch_id).first():
                _run_batch(batch, skip_held)
        _clean_up(now)
    row.update(finished_at=timezone.now())
    return list(run.unfinished.all())


def claim_batch(batch_id: int, skip_held: SkipHeld) -> None:
    """Does a batch, unless another worker has begun it."""
    unclaimed = DailyRunBatch.objects.filter(pk=batch_id, is_claimed=False)
    batch = unclaimed.select_related("run").first()
    if batch and unclaimed.update(is_claimed=True):
        _run_batch(batch, skip_held)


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


def _make_batches(run: DailyRun) -> list[int]:
    ids = list(Organization.objects.not_deleted().values_list("pk", flat=True))
    batches = DailyRunBatch.objects.bulk_create(
        DailyRunBatch(run=run, organization_ids=ids[start : start + BATCH_SIZE])
        for start in range(0, len(ids), BATCH_SIZE)
    )
    return [batch.pk for batch in batches]


def _run_batch(batch: DailyRunBatch, skip_held: SkipHeld) -> None:
    run, idle_ids = batch.run, set()
    organizations = list(Organization.objects.not_deleted().filter(pk__in=batch.organization_ids))
    # If one organization's data breaks this short cut, each is taken by itself.
    with catch_and_record("Finding the organizations that have nothing due"):
        checked_at = timezone.now()
        idle_ids = idle_organizations(organizations, run.started_at)
        with locked(*idle_ids, keep_caches=True):
            LastUpdate.objects.filter(pk__in=idle_ids, at__lt=checked_at).update(at=checked_at)
    for organization in organizations:
        if organization.pk in idle_ids:
            continue
        if not _run_for(organization, run, run.started_at, skip_held):
            run.unfinished.add(organization)
    batch.delete()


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
        DailyRunBatch.objects.filter(run__started_at__lt=now - timedelta(days=1)).delete()
        delete_closed_caches(now.date())
        merge_all_small_files()
        record_old_checksums(SECONDS_FOR_OLD_CHECKSUMS)
