"""Counting a month that has recount requests, and storing the result.

Any number of workers may count the same month at once. Each notes the requests that it starts
from, and stores its result only if they are all still there. So a request that is made during a
count survives it, and a slow worker can never overwrite a newer result.
"""

import logging
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path

from django.db import Error
from django.utils import timezone

from accounts.locking import locked
from accounts.models import App
from common.dates import utc_today
from plans.models import Meter
from usage.causes import Cause, CauseCode
from usage.failures import describe_error
from usage.metering.attempts import SkipHeld, begin_attempt, keep_held
from usage.metering.counting import CountResult, any_carries_forward, count
from usage.metering.event_counts import remember_event_count
from usage.metering.finality import record_revision
from usage.metering.inputs import MonthInputs
from usage.metering.kinds import kind_of
from usage.metering.progress import CACHE_FOLDER, is_worth_keeping, load_progress, store_progress
from usage.metering.usage_sums import rebuild_usage_sums, update_usage_sums
from usage.models import (
    AppMonth,
    CountAttempt,
    CountCache,
    DailyUsage,
    LastUpdate,
    PipelineMonth,
    RecountRequest,
)
from usage.storage.cache_files import CannotFoldError
from usage.storage.files import SavedFile, discard_files, save_parquet

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class CountJob:
    """The recount requests that a count will answer, and the inputs that it claimed them with."""

    requests: list[RecountRequest]
    inputs: MonthInputs
    attempt: CountAttempt
    keeps_cache: bool = False
    cache: CountCache | None = None
    cache_paths: set[str] = field(default_factory=set)  # Each file that it has saved for a cache.

    def count(self) -> CountResult:
        try:
            return self._count_from(self.cache)
        except CannotFoldError as reason:
            logger.info("%s is counted from nothing: %s", self.inputs.app, reason)
            return self._count_from(None)

    def _count_from(self, cache: CountCache | None) -> CountResult:
        save = self._save_cache_file if self.keeps_cache else None
        progress = load_progress(cache, list(self.inputs.meters), save)
        return count(self.inputs, self._save_balance_file, progress)

    def _save_cache_file(self, file: Path) -> SavedFile:
        saved = save_parquet(file, CACHE_FOLDER, self.inputs.app.organization_id, self.inputs.month)
        self.cache_paths.add(saved.path)
        return saved

    def _save_balance_file(self, file: Path) -> SavedFile:
        return save_parquet(file, "balances", self.inputs.app.organization_id, self.inputs.month)


def recount(app_id: int, month: date, skip_held: SkipHeld = SkipHeld.NEVER) -> bool:
    """Counts until the requests that the month has now are gone. Returns False if it is skipped."""
    requests = RecountRequest.objects.filter(app_id=app_id, month=month)
    unanswered = RecountRequest.objects.filter(pk__in=list(requests.values_list("pk", flat=True)))
    while unanswered.exists():
        job = claim_job(app_id, month, skip_held)
        if job is None:
            return not unanswered.exists()
        with keep_held(job.attempt):
            try:
                finish_job(job, job.count(), timezone.now())
            except Exception:
                with suppress(Error):  # The database may be what failed.
                    discard_files(job.cache_paths, soon=True)
                raise
    return True


def recount_each(
    app_months: Iterable[AppMonth], skip_held: SkipHeld = SkipHeld.NEVER
) -> list[AppMonth]:
    """Counts each month. Returns those that failed or were skipped, which keep their requests."""
    uncounted = []
    for app_id, month in app_months:
        try:
            is_counted = recount(app_id, month, skip_held)
        except Exception as error:
            _log_failure(app_id, month, error)
            is_counted = False
        if not is_counted:
            uncounted.append(AppMonth(app_id, month))
    return uncounted


def claim_job(app_id: int, month: date, skip_held: SkipHeld = SkipHeld.NEVER) -> CountJob | None:
    """Starts a count of this month, or of an earlier one whose balances it needs first."""
    with locked(*App.objects.filter(pk=app_id).organization_ids()):
        waiting = RecountRequest.objects.filter(app_id=app_id)
        request = waiting.filter(month=month).select_related("app").first()
        if request is None:
            return None
        app = request.app
        meters = list(Meter.objects.contracted_by(app.organization_id))
        if any_carries_forward(meters):
            month = waiting.earliest("month").month
        attempt = begin_attempt(app, month, skip_held)
        if attempt is None:
            return None
        requests = waiting.filter(month=month)
        requests.update(claimed=True)
        answered, inputs = list(requests), MonthInputs.fetch(app, month, meters)
        if not is_worth_keeping(app, inputs.stored, utc_today()):
            return CountJob(answered, inputs, attempt)
        is_mending = any(each.cause_code == CauseCode.VERIFY for each in answered)
        cache = None if is_mending else app.count_caches.filter(month=month).first()
        return CountJob(answered, inputs, attempt, keeps_cache=True, cache=cache)


def finish_job(job: CountJob, result: CountResult, now: datetime) -> bool:
    """Stores the result. Returns False if another count was stored since this job was claimed."""
    app, month = job.inputs.app, job.inputs.month
    with locked(app.organization_id):
        requests = RecountRequest.objects.filter(pk__in=[request.pk for request in job.requests])
        if requests.count() != len(job.requests):
            discard_files([result.carried_out.path])
            discard_files(job.cache_paths, soon=True)
            return False
        _store_daily_usage(job, result, now)
        _store_duplicate_count(job.inputs, result)
        _store_balance_file(job.inputs, result)
        app.pipeline_months.filter(month=month).delete()
        PipelineMonth.objects.bulk_create(result.pipelines)
        store_progress(app, month, list(job.inputs.meters), result.progress)
        discard_files(job.cache_paths - result.progress.files.paths, soon=True)
        if result.progress.rows:
            remember_event_count(job.inputs.stored, result.progress)
        requests.delete()
        CountAttempt.objects.filter(app=app, month=month).delete()
        LastUpdate.objects.update_or_create(
            organization_id=app.organization_id,
            defaults={"at": now, "changed_at": now, "alerts_checked": False},
        )
    return True


def _store_daily_usage(job: CountJob, result: CountResult, now: datetime) -> None:
    inputs = job.inputs
    stored = inputs.app.usage.filter(month=inputs.month, meter__in=inputs.meters)
    old_rows = list(stored.defer("tally"))
    stored_days = {row.meter_id: row.days for row in old_rows if row.is_billable}
    is_billable = inputs.app.is_billable_in(inputs.month)
    zeros = [0] * inputs.month_length
    causes = {request.cause for request in job.requests}
    for meter in inputs.meters:
        old_days = stored_days.get(meter.pk, zeros)
        new_days = result.days.get(meter, zeros) if is_billable else zeros
        changes = [new - old for old, new in zip(old_days, new_days, strict=True)]
        record_revision(inputs.app.organization_id, meter, inputs.month, changes, causes, now)
    stored.delete()
    new_rows = DailyUsage.objects.bulk_create(
        DailyUsage(
            app=inputs.app,
            meter=meter,
            month=inputs.month,
            days=days,
            is_billable=is_billable,
            tally=result.tallies[meter].as_json(),
            spread_to=_last_spread_day(inputs, meter),
        )
        for meter, days in result.days.items()
    )
    if Cause(CauseCode.VERIFY) in causes:  # The sums themselves may be what is wrong.
        rebuild_usage_sums(inputs.app.organization_id, inputs.month)
    else:
        update_usage_sums(inputs.app.organization_id, inputs.month, old_rows, new_rows)


def _last_spread_day(inputs: MonthInputs, meter: Meter) -> int:
    figures = kind_of(meter).reported_figures(inputs)
    spread = [figure for figure in figures if figure.first_day < figure.last_day]
    return max((figure.last_day for figure in spread), default=0)


def _store_duplicate_count(inputs: MonthInputs, result: CountResult) -> None:
    counts, progress = inputs.app.duplicate_counts, result.progress
    counts.filter(month=inputs.month).delete()
    if progress.rows:
        duplicates = progress.rows - progress.event_count
        counts.create(month=inputs.month, rows=progress.rows, duplicates=duplicates)


def _store_balance_file(inputs: MonthInputs, result: CountResult) -> None:
    app, month = inputs.app, inputs.month
    old_files = app.balance_files.filter(month=month)
    discard_files(old_files.values_list("path", flat=True))
    old_files.delete()
    if any_carries_forward(inputs.meters):
        app.balance_files.create(month=month, **result.carried_out._asdict())
        # The next month may have been skipped while it waited for this one. Dispatch it again.
        later = app.recount_requests.filter(month__gt=month)
        if following := later.order_by("month").first():
            later.filter(month=following.month).update(dispatched_at=None)


def _log_failure(app_id: int, month: date, error: Exception) -> None:
    whose = f"App {app_id}"
    with suppress(Error, App.DoesNotExist):  # The database may be what failed.
        app = App.objects.get(pk=app_id)
        whose = f"{app.organization}, {app}"
    logger.error("%s, %s: It cannot be counted: %s", whose, f"{month:%Y-%m}", describe_error(error))
