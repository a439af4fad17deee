"""Bringing a stale app-month up to date. Any number of workers may try the same one at once."""

import logging
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

import duckdb
from django.db import Error, transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from accounts.models import App, Organization
from common.dates import add_months, month_end
from plans.models import Meter
from usage.failures import describe
from usage.metering import attempts, engine, sums
from usage.metering.finality import note_change
from usage.metering.recount_requests import AppMonth
from usage.models import Attempt, DailyUsage, PipelineMonth, Refresh, StaleMark
from usage.storage.files import discard, save_file
from usage.storage.local_files import forget_downloads

logger = logging.getLogger(__name__)

THOUGHT_LOST = timedelta(seconds=40)
REMEDY = "Mend the cause, then use run_daily. verify names any file that is lost or damaged."


@dataclass(frozen=True)
class Job:
    app: App
    month: date
    marks: list[StaleMark]
    inputs: engine.Inputs
    attempt: Attempt

    def count(self) -> engine.Counted:
        owner = self.app.organization_id
        try:
            return engine.count(
                self.inputs, lambda file: save_file(file, owner, self.month, "balances")
            )
        except duckdb.Error:
            stored = self.inputs.stored
            read = [file.path for file in (*stored.files, *stored.files_before)]
            forget_downloads([*read, str(self.inputs.carried)])
            raise


def contracted_meters(organization_id: int) -> QuerySet[Meter]:
    """The meters that are counted for an organization: those of its contracts, drafts included."""
    return Meter.objects.filter(allowances__contract__organization=organization_id).distinct()


def recount(app_id: int, month: date, leaving: Q = attempts.NONE) -> bool:
    """Counts what is marked by now, unless it is left alone. Balances need earlier months first."""
    marked = list(StaleMark.objects.filter(app_id=app_id, month=month).values_list("pk", flat=True))
    while StaleMark.objects.filter(pk__in=marked).exists():
        if not (job := take_job(app_id, month, leaving)):
            return not StaleMark.objects.filter(pk__in=marked).exists()
        with attempts.holding(job.attempt):
            finish_job(job, job.count(), timezone.now())
    return True


def recount_each(app_months: Iterable[AppMonth], leaving: Q = attempts.NONE) -> list[AppMonth]:
    """Returns those that are not counted. They keep their marks, and hold up no other."""
    uncounted = []
    for app_id, month in app_months:
        try:
            if recount(app_id, month, leaving):
                continue
        except Exception as error:
            _log_failure(app_id, month, error)
        uncounted.append((app_id, month))
    return uncounted


def _log_failure(app_id: int, month: date, error: Exception) -> None:
    whose = f"App {app_id}"
    with suppress(Error, App.DoesNotExist):  # The database may be what failed.
        app = App.objects.get(pk=app_id)
        whose = f"{app.organization}, {app}"
    logger.error("%s, %s: It cannot be counted: %s", whose, f"{month:%Y-%m}", describe(error))


@transaction.atomic
def take_job(app_id: int, month: date, leaving: Q = attempts.NONE) -> Job | None:
    """The marks, and exactly the inputs that they stand for."""
    Organization.lock(App.objects.filter(pk=app_id).values_list("organization", flat=True))
    waiting = StaleMark.objects.filter(app_id=app_id)
    if not (mark := waiting.filter(month=month).select_related("app").first()):
        return None
    meters = list(contracted_meters(mark.app.organization_id))
    if any(meter.kind == Meter.Kind.BALANCE for meter in meters):
        month = waiting.earliest("month").month
    if not (attempt := attempts.begin(app_id, month, leaving)):
        return None
    marks = waiting.filter(month=month)
    marks.update(taken=True)
    return Job(mark.app, month, list(marks), engine.Inputs.of(mark.app, month, meters), attempt)


@transaction.atomic
def months_to_wake(now: datetime) -> list[AppMonth]:
    """Each is given out once, and again only if its message seems lost, so queues stay short."""
    is_held = Exists(attempts.held().filter(app=OuterRef("app"), month=OuterRef("month")))
    due = StaleMark.objects.filter(~is_held).exclude(woken_at__gt=now - THOUGHT_LOST)
    marks = list(due.order_by("month", "app_id").select_for_update(skip_locked=True))
    for start in range(0, len(marks), 5000):
        some = [mark.pk for mark in marks[start : start + 5000]]
        StaleMark.objects.filter(pk__in=some).update(woken_at=now)
    return list(dict.fromkeys((mark.app_id, mark.month) for mark in marks))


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
    sums.add_up(job.app.organization_id, job.month)
    _store_leftovers(job, counted)
    marks.delete()
    Attempt.objects.filter(app=job.app, month=job.month).delete()
    if job.inputs.has_balances:  # The next month's message may have come while this one was held.
        job.app.stale_marks.filter(month=add_months(job.month, 1)).update(woken_at=None)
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
