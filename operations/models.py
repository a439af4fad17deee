from typing import Self

from django.db import models
from django.utils import timezone

from accounts.models import Organization


class DailyRunQuerySet(models.QuerySet["DailyRun"]):
    def finished(self) -> Self:
        return self.filter(finished_at__isnull=False)

    def most_recent(self) -> "DailyRun | None":
        return self.order_by("started_at").last()


class DailyRun(models.Model):
    started_at = models.DateTimeField(db_index=True)
    heartbeat_at = models.DateTimeField(default=timezone.now)
    finished_at = models.DateTimeField(null=True)
    unfinished = models.ManyToManyField(Organization, help_text="These are tried again.")

    objects = DailyRunQuerySet.as_manager()

    def __str__(self) -> str:
        return str(self.started_at)
