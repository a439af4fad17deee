"""How background work is going. The Status page, `/healthz` and `/metrics` all read this."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

from django.core.cache import cache
from django.db.models import Count, Min, QuerySet

from alerts.models import Delivery
from billing.models import InvoiceMail
from common.models import BaseDelivery, VendorSettings, WebhookEvent
from common.sending import mail
from operations.daily.run import waits_for_a_person
from operations.models import DailyRun, StaffMail
from operations.monitoring.failing_deliveries import FailingDeliveries, failing_deliveries
from sales.models import LimitRequestMail
from usage.models import (
    CountAttempt,
    Feed,
    InboxBatch,
    RecountRequest,
    TaskFailure,
    UsageImport,
    WhoWasCountedList,
)
from usage.schedule import GRACE_PERIOD, counting_deadline, last_daily_run_due, next_daily_run_due

SWEPT_AT = "swept_at"  # The cache key for the time of the last sweep.
OK = "ok"
# Much longer than the time between sweeps, since a worker that is busy with a task cannot sweep.
WORKERS_SILENT_AFTER = timedelta(minutes=10)
# For this long after a task has failed, tasks are reported as failing.
FAILURE_REPORTED_FOR = timedelta(hours=1)
DELIVERIES: list[tuple[str, str, type[BaseDelivery]]] = [
    ("alerts", "Alerts to send", Delivery),
    ("invoices", "Invoices to mail", InvoiceMail),
    ("staff_mail", "Daily mail to staff", StaffMail),
    ("limit_requests", "Requests for a higher limit to mail", LimitRequestMail),
    ("webhook", "Events for your webhook", WebhookEvent),
]


@dataclass(frozen=True)
class Backlog:
    """The work of one kind that is waiting for a worker."""

    code: str  # For `/metrics`.
    name: str  # For the Status page.
    size: int
    since: datetime | None  # When the oldest piece began to wait.
    is_late: bool


@dataclass(frozen=True)
class Health:
    now: datetime

    @cached_property
    def verdicts(self) -> dict[str, str]:
        """For each part of the site, "ok" or a word for what is wrong. `/healthz` returns these."""
        is_late = any(backlog.is_late for backlog in self.backlogs)
        return {
            "workers": OK if self._workers_are_running() else "silent",
            "backlog": "late" if is_late else OK,
            "daily_run": self._daily_run_verdict(),
            "tasks": "failing" if self._tasks_are_failing() else OK,
            "mail": "failing" if self.last_mail_failure else self._delivery_verdict("mail"),
            "webhook": "off" if self.webhook_gone_at else self._delivery_verdict("webhook"),
            "customer_webhooks": self._delivery_verdict("customer_webhooks"),
        }

    @cached_property
    def backlogs(self) -> list[Backlog]:
        deadline = self.now - GRACE_PERIOD
        count_deadline = counting_deadline(self.now)
        batches = InboxBatch.objects.all()
        requests = RecountRequest.objects.all()
        uploads = UsageImport.objects.filter(
            state__in=[UsageImport.State.WAITING, UsageImport.State.RUNNING]
        )
        lists = WhoWasCountedList.objects.waiting()

        months = _backlog(
            "months", "Months waiting to be counted", requests, "created_at", count_deadline
        )
        # One app-month can have several requests, but is counted once.
        months = replace(months, size=requests.values("app", "month").distinct().count())
        return [
            _backlog("inbox", "Received batches to store", batches, "at", deadline),
            months,
            _backlog("uploads", "Uploads to import", uploads, "heartbeat_at", deadline),
            _backlog("lists", "Lists of who was counted", lists, "asked_at", count_deadline),
            *(
                _backlog(code, name, model.objects.due(), "due_at", deadline)
                for code, name, model in DELIVERIES
            ),
        ]

    @cached_property
    def failing_deliveries(self) -> list[FailingDeliveries]:
        return failing_deliveries()

    @cached_property
    def last_mail_failure(self) -> str:
        return mail.last_failure()

    @cached_property
    def webhook_gone_at(self) -> datetime | None:
        return VendorSettings.load().webhook_gone_at

    @cached_property
    def swept_at(self) -> datetime | None:
        """When the last sweep ran. A recent one shows that scheduler, broker and worker all run."""
        swept_at: datetime | None = cache.get(SWEPT_AT)
        return swept_at

    @cached_property
    def last_finished_run(self) -> DailyRun | None:
        return DailyRun.objects.finished().prefetch_related("unfinished").most_recent(self.now)

    @cached_property
    def future_run(self) -> DailyRun | None:
        return DailyRun.objects.dated_after(self.now).order_by("started_at").last()

    @cached_property
    def daily_run_waits(self) -> bool:
        return waits_for_a_person(self.now)

    @property
    def next_run_at(self) -> datetime:
        return next_daily_run_due(self.now)

    @property
    def daily_run_is_under_way(self) -> bool:
        run = DailyRun.objects.most_recent(self.now)
        if run is None or run.finished_at:
            return False
        return run.heartbeat_at > self.now - WORKERS_SILENT_AFTER

    @cached_property
    def failing_months(self) -> QuerySet[CountAttempt]:
        attempts = CountAttempt.objects.failing().select_related("app__organization")
        return attempts.order_by("-tries", "month")

    @property
    def task_failures(self) -> QuerySet[TaskFailure]:
        return TaskFailure.objects.order_by("-at")

    @cached_property
    def silent_feeds(self) -> QuerySet[Feed]:
        """They are the customers' to mend, so `/healthz` does not fail for them."""
        return Feed.objects.silent(self.now.date()).select_related("app__organization")

    def _workers_are_running(self) -> bool:
        return self.swept_at is not None and self.swept_at > self.now - WORKERS_SILENT_AFTER

    def _daily_run_verdict(self) -> str:
        if self.future_run:
            return "future"
        if self.daily_run_waits:
            return "waiting"
        run = self.last_finished_run
        if run is None:
            return OK
        if run.started_at < last_daily_run_due(self.now - GRACE_PERIOD):
            return "overdue"
        return "unfinished" if run.unfinished.all() else OK

    def _delivery_verdict(self, part: str) -> str:
        return "failing" if any(each.part == part for each in self.failing_deliveries) else OK

    def _tasks_are_failing(self) -> bool:
        recent_failures = self.task_failures.filter(at__gt=self.now - FAILURE_REPORTED_FOR)
        return self.failing_months.exists() or recent_failures.exists()


def _backlog(
    code: str, name: str, waiting: QuerySet[Any], time_field: str, deadline: datetime
) -> Backlog:
    """The backlog is late if the `time_field` of any waiting row is before the deadline."""
    summary = waiting.aggregate(size=Count("pk"), oldest=Min(time_field))
    oldest = summary["oldest"]
    is_late = oldest is not None and oldest < deadline
    return Backlog(code, name, summary["size"], oldest, is_late)
