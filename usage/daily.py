"""The daily run. It does whatever is due, so one run catches up and a second changes nothing."""

import logging
from datetime import datetime

from django.utils import timezone

from accounts.models import Organization
from usage import uploads
from usage.alerts.raising import raise_alerts
from usage.billing.issuing import issue_invoices
from usage.explaining import rosters
from usage.intake import inbox
from usage.metering.finality import finalize
from usage.metering.recount import recount_each
from usage.models import DailyRun, Refresh
from usage.store.staleness import open_month, stale_months

logger = logging.getLogger(__name__)


def run_daily(now: datetime) -> list[Organization]:
    """Returns the organizations for which something failed. They hold up no other."""
    run = DailyRun.objects.create(started_at=now)
    inbox.drain()
    inbox.forget_old_rejections(now)
    uploads.forget_abandoned(now)
    rosters.forget_old(now)
    open_month(now.date())
    failed = []
    for organization in Organization.objects.all():
        try:
            if not _run_for(organization, now):
                failed.append(organization)
        except Exception:
            logger.exception("The daily run failed for %s", organization.slug)
            failed.append(organization)
    run.finished_at = timezone.now()
    run.save()
    return failed


def _run_for(organization: Organization, now: datetime) -> bool:
    uncounted = recount_each(stale_months(app__organization=organization))
    finalize(organization, now)
    issue_invoices(organization, now)
    raise_alerts(organization, now)
    if not uncounted:
        Refresh.objects.update_or_create(organization=organization, defaults={"at": timezone.now()})
    return not uncounted
