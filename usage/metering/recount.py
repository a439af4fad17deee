"""Bringing a stale app-month up to date. Any number of workers may try the same one at once."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from accounts.models import App, Organization
from common.dates import month_end
from plans.models import Meter
from usage.metering import engine
from usage.metering.arithmetic import Days
from usage.metering.finality import note_change
from usage.models import DailyUsage, Refresh, StaleMark
from usage.store.copies import StoredMonth
from usage.store.staleness import AppMonth

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Job:
    app: App
    month: date
    marks: list[StaleMark]
    inputs: engine.Inputs


def contracted_meters(organization_id: int) -> QuerySet[Meter]:
    """The meters that are counted for an organization: those of its contracts, drafts included."""
    return Meter.objects.filter(allowances__contract__organization=organization_id).distinct()


def recount(app_id: int, month: date) -> None:
    while job := take_job(app_id, month):
        if finish_job(job, engine.count(job.inputs), timezone.now()):
            return


def recount_each(app_months: Iterable[AppMonth]) -> list[AppMonth]:
    """Returns those that failed. They keep their marks, and hold up no other."""
    failed = []
    for app_id, month in app_months:
        try:
            recount(app_id, month)
        except Exception as error:
            logger.error("Counting %s of app %s failed: %r", f"{month:%Y-%m}", app_id, error)  # noqa: TRY400
            failed.append((app_id, month))
    return failed


@transaction.atomic
def take_job(app_id: int, month: date) -> Job | None:
    """The marks, and exactly the inputs that they stand for."""
    Organization.lock(App.objects.filter(pk=app_id).values_list("organization", flat=True))
    marks = list(StaleMark.objects.filter(app_id=app_id, month=month).select_related("app"))
    if not marks:
        return None
    app = marks[0].app
    inputs = engine.Inputs(
        meters=list(contracted_meters(app.organization_id)),
        stored=StoredMonth.of(app_id, month),
        reported=list(app.reported_figures.filter(month=month)),
        skan_overlap=app.skan_overlap_since is not None and app.skan_overlap_since <= month,
    )
    return Job(app, month, marks, inputs)


@transaction.atomic
def finish_job(job: Job, counted: dict[Meter, Days], now: datetime) -> bool:
    """Stores the count, unless another has been stored since this job was taken."""
    Organization.lock([job.app.organization_id])
    marks = StaleMark.objects.filter(pk__in=[mark.pk for mark in job.marks])
    if marks.count() != len(job.marks):
        return False
    stored = job.app.usage.filter(month=job.month, meter__in=job.inputs.meters)
    before = dict(stored.values_list("meter", "days"))
    nothing = [0] * month_end(job.month).day
    causes = {mark.cause for mark in job.marks}
    for meter in job.inputs.meters:
        old, new = before.get(meter.pk, nothing), counted.get(meter, nothing)
        changes = [after - was for was, after in zip(old, new, strict=True)]
        note_change(job.app.organization_id, meter, job.month, changes, causes, now)
    stored.delete()
    DailyUsage.objects.bulk_create(
        DailyUsage(app=job.app, meter=meter, month=job.month, days=days)
        for meter, days in counted.items()
    )
    marks.delete()
    Refresh.objects.update_or_create(organization_id=job.app.organization_id, defaults={"at": now})
    return True
