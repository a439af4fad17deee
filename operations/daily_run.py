"""The daily run. It does whatever is due, so one run catches up and a second changes nothing."""

from datetime import datetime

from django.db.models import Q
from django.utils import timezone

from accounts.models import Organization
from alerts.raising import raise_alerts
from billing.issuing import issue_invoices
from common.heartbeat import beating
from usage import failures
from usage.explaining import who_was_counted as rosters
from usage.intake import inbox, uploads
from usage.metering import attempts
from usage.metering.finality import finalize
from usage.metering.recount import recount_each
from usage.metering.recount_requests import open_month, stale_months
from usage.models import DailyRun, InboxBatch, Refresh
from usage.storage.merging import merge_leftovers


def run_daily(now: datetime, leaving: Q = attempts.NONE) -> list[Organization]:
    """Returns the organizations for which something failed. They hold up no other."""
    run = DailyRun.objects.create(started_at=now)
    row = DailyRun.objects.filter(pk=run.pk)
    with beating(lambda: row.update(active_at=timezone.now())):
        inbox.drain()
        inbox.drain()  # For requests that were being committed as the run began.
        open_month(now.date())
        failed = [
            organization
            for organization in Organization.objects.filter(deleted_on=None)
            if not _run_for(organization, run, now, leaving)
        ]
        _tidy_up(now)
    run.unfinished.set(failed)
    row.update(finished_at=timezone.now())
    return failed


def finish_last_run(now: datetime) -> None:
    """An organization that the last run left unfinished does not wait a day for its invoices."""
    if run := DailyRun.objects.order_by("started_at").last():
        for organization in run.unfinished.all():
            if _run_for(organization, run, now, attempts.ALL_HELD):
                run.unfinished.remove(organization)


def _run_for(organization: Organization, run: DailyRun, now: datetime, leaving: Q) -> bool:
    unfiled = InboxBatch.objects.filter(at__lt=run.started_at)
    if unfiled.filter(Q(app__organization=organization) | Q(app=None)).exists():
        return False  # Nothing is made final or billed without events that were acknowledged.
    with failures.contained(f"The daily run for {organization}"):
        uncounted = recount_each(stale_months(app__organization=organization), leaving)
        finalize(organization, now)
        issue_invoices(organization, now)
        raise_alerts(organization, now)
        if not uncounted:
            defaults = {"at": timezone.now()}
            Refresh.objects.update_or_create(organization=organization, defaults=defaults)
            return True
    return False


def _tidy_up(now: datetime) -> None:
    with failures.contained("Tidying up after the daily run"):
        inbox.forget_old_rejections(now)
        uploads.forget_abandoned(now)
        rosters.forget_old(now)
        failures.forget_old(now)
        merge_leftovers()
