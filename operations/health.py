"""How background work is going. The status page, `/healthz` and `/metrics` all read this."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

from django.conf import settings
from django.core.cache import cache
from django.db.models import Count, Min, Q, QuerySet

from common.dates import DAY
from usage.metering import attempts
from usage.models import Attempt, DailyRun, Delivery, Failure, Import, InboxBatch, Roster, StaleMark
from usage.schedule import GRACE, last_due
from usage.tasks import SWEPT_AT

# A worker that is busy with one long task sweeps nothing meanwhile.
SILENCE = timedelta(minutes=10)
RECENT = timedelta(hours=1)


@dataclass(frozen=True)
class Queue:
    code: str
    name: str
    size: int
    since: datetime | None
    is_late: bool


@dataclass(frozen=True)
class Health:
    now: datetime

    @cached_property
    def queues(self) -> list[Queue]:
        soon = self.now - GRACE
        counted_by = soon if settings.USAGE_REFRESH == "live" else last_due(soon)
        under_way = Import.objects.filter(state__in=[Import.State.WAITING, Import.State.RUNNING])
        months = StaleMark.objects.values("app", "month").distinct().count()
        return [
            _queue("inbox", "Received batches to store", InboxBatch.objects.all(), "at", soon),
            _queue(
                "months",
                "App-months to count",
                StaleMark.objects.all(),
                "created_at",
                counted_by,
                months,
            ),
            _queue("uploads", "Uploads to import", under_way, "active_at", soon),
            _queue(
                "lists",
                "Lists of who was counted",
                Roster.objects.filter(path=""),
                "asked_at",
                counted_by,
            ),
            _queue(
                "alerts",
                "Alerts to send",
                Delivery.objects.filter(due_at__lte=self.now),
                "due_at",
                soon,
            ),
        ]

    @cached_property
    def swept_at(self) -> datetime | None:
        """It takes the scheduler, the broker and a worker."""
        at: datetime | None = cache.get(SWEPT_AT)
        return at

    @cached_property
    def last_run(self) -> DailyRun | None:
        runs = DailyRun.objects.filter(finished_at__isnull=False)
        return runs.prefetch_related("unfinished").order_by("started_at").last()

    @property
    def next_run(self) -> datetime:
        return last_due(self.now) + DAY

    @property
    def is_running_daily(self) -> bool:
        latest = DailyRun.objects.order_by("started_at").last()
        return bool(latest and not latest.finished_at and latest.active_at > self.now - SILENCE)

    @cached_property
    def failing_months(self) -> QuerySet[Attempt]:
        """Those that raised an error, and those whose workers keep dying."""
        failing = Attempt.objects.filter(~Q(error="") | attempts.FAILING)
        return failing.select_related("app__organization").order_by("-tries", "month")

    @property
    def failures(self) -> QuerySet[Failure]:
        return Failure.objects.order_by("-at")

    @cached_property
    def verdicts(self) -> dict[str, str]:
        run, recently = self.last_run, self.failures.filter(at__gt=self.now - RECENT)
        is_overdue = run and run.started_at < last_due(self.now - GRACE)
        return {
            "workers": "ok" if self.swept_at and self.swept_at > self.now - SILENCE else "silent",
            "backlog": "late" if any(queue.is_late for queue in self.queues) else "ok",
            "daily_run": "overdue"
            if is_overdue
            else "unfinished"
            if run and run.unfinished.all()
            else "ok",
            "tasks": "failing" if self.failing_months.exists() or recently.exists() else "ok",
        }


def _queue(
    code: str, name: str, waiting: QuerySet[Any], since: str, due: datetime, size: int | None = None
) -> Queue:
    found = waiting.aggregate(size=Count("pk"), since=Min(since))
    oldest = found["since"]
    return Queue(code, name, size or found["size"], oldest, bool(oldest and oldest < due))
