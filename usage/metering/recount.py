"""Bringing a stale app-month up to date. Any number of workers may try the same one at once."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from accounts.models import App, Organization
from common.dates import month_end
from plans.models import Meter
from usage.metering import engine
from usage.metering.finality import note_change
from usage.models import DailyUsage, PipelineMonth, Refresh, StaleMark
from usage.store.files import discard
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
    """Where there are balances, earlier stale months are counted first."""
    while job := take_job(app_id, month):
        if finish_job(job, engine.count(job.inputs), timezone.now()) and job.month == month:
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
    waiting = StaleMark.objects.filter(app_id=app_id)
    if not (mark := waiting.filter(month=month).select_related("app").first()):
        return None
    meters = list(contracted_meters(mark.app.organization_id))
    if any(meter.kind == Meter.Kind.BALANCE for meter in meters):
        month = waiting.earliest("month").month
    marks = list(waiting.filter(month=month))
    return Job(mark.app, month, marks, engine.Inputs.of(mark.app, month, meters))


@transaction.atomic
def finish_job(job: Job, counted: engine.Counted, now: datetime) -> bool:
    """Stores the count, unless another has been stored since this job was taken."""
    Organization.lock([job.app.organization_id])
    marks = StaleMark.objects.filter(pk__in=[mark.pk for mark in job.marks])
    if marks.count() != len(job.marks):
        discard([counted.balance or ""])
        return False
    stored = job.app.usage.filter(month=job.month, meter__in=job.inputs.meters)
    before = dict(stored.values_list("meter", "days"))
    nothing = [0] * month_end(job.month).day
    causes = {mark.cause for mark in job.marks}
    for meter in job.inputs.meters:
        old, new = before.get(meter.pk, nothing), counted.days.get(meter, nothing)
        changes = [after - was for was, after in zip(old, new, strict=True)]
        note_change(job.app.organization_id, meter, job.month, changes, causes, now)
    stored.delete()
    DailyUsage.objects.bulk_create(
        DailyUsage(
            app=job.app,
            meter=meter,
            month=job.month,
            days=days,
            spread_to=job.inputs.spread_to(meter),
        )
        for meter, days in counted.days.items()
    )
    _store_leftovers(job, counted)
    marks.delete()
    Refresh.objects.update_or_create(
        organization_id=job.app.organization_id, defaults={"at": now, "alerts_checked": False}
    )
    return True


def _store_leftovers(job: Job, counted: engine.Counted) -> None:
    """What a count leaves besides its figures."""
    if counted.events is not None:
        job.inputs.stored.remember(counted.events)
    old = job.app.balances.filter(month=job.month)
    discard(old.values_list("path", flat=True))
    old.delete()
    if counted.balance is not None:
        job.app.balances.create(month=job.month, path=counted.balance)
    job.app.pipeline_months.filter(month=job.month).delete()
    PipelineMonth.objects.bulk_create(
        PipelineMonth(
            app=job.app,
            month=job.month,
            name=name,
            last_import=at.replace(tzinfo=UTC),
            verdict=verdict,
        )
        for name, at, verdict in counted.pipelines
    )
