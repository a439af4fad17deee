from datetime import datetime, timedelta
from typing import Self

from django.db import models
from django.utils import timezone

from accounts.models import Organization

CLOCKS_MAY_DIFFER_BY = timedelta(minutes=10)


class DailyRunQuerySet(models.QuerySet["DailyRun"]):
    def finished(self) -> Self:
        return self.filter(finished_at__isnull=False)

    def dated_after(self, now: datetime) -> Self:
        """Runs that were made while a clock was ahead."""
        return self.filter(started_at__gt=now + CLOCKS_MAY_DIFFER_BY)

    def most_recent(self, now: datetime) -> "DailyRun | None":
        """The last run, leaving out any that is dated in the future."""
        return self.filter(started_at__lte=now + CLOCKS_MAY_DIFFER_BY).order_by("started_at").last()


class DailyRun(models.Model):
    started_at = models.DateTimeField(db_index=True)
    heartbeat_at = models.DateTimeField(default=timezone.now)
    finished_at = models.DateTimeField(null=True)
    unfinished = models.ManyToManyField(Organization, help_text="These are tried again.")

    objects = DailyRunQuerySet.as_manager()

    def __str__(self) -> str:
        return str(self.started_at)


class WriteProbe(models.Model):
    """A row that health checks write to, in order to see that the database can be written to."""

    at = models.DateTimeField()

    def __str__(self) -> str:
        return str(self.at)
