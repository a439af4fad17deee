from datetime import datetime, timedelta
from typing import Self

from django.db import models
from django.urls import reverse
from django.utils import timezone

from accounts.models import Organization, User
from common.models import BaseDelivery, NoLongerWantedError
from common.sending import mail
from common.vendor import absolute_url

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
    staff_told = models.BooleanField(default=False, help_text="Its mail to staff has been saved.")

    objects = DailyRunQuerySet.as_manager()

    def __str__(self) -> str:
        return str(self.started_at)


class DailyRunBatch(models.Model):
    """Some of a run's organizations, which any worker may take. It is deleted once it is done."""

    run = models.ForeignKey(DailyRun, models.CASCADE, related_name="batches")
    organization_ids = models.JSONField()
    is_claimed = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"{len(self.organization_ids)} organizations"


class WriteProbe(models.Model):
    """A row that health checks write to, in order to see that the database can be written to."""

    at = models.DateTimeField()

    def __str__(self) -> str:
        return str(self.at)


class ToldNews(models.Model):
    """Records that a member of staff has been told something. See `operations/daily/news.py`."""

    user = models.ForeignKey(User, models.CASCADE, related_name="told_news")
    key = models.CharField(max_length=100)
    at = models.DateTimeField()

    class Meta:
        constraints = (models.UniqueConstraint(fields=["user", "key"], name="told_once"),)

    def __str__(self) -> str:
        return self.key


class StaffMail(BaseDelivery):
    """One day's mail to one member of staff."""

    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    sections = models.JSONField()
    created_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"{self.user}, {self.created_at:%Y-%m-%d}"

    def send(self) -> None:
        if not (self.user.is_staff and self.user.wants_daily_mail):
            raise NoLongerWantedError
        context = {
            "sections": self.sections,
            "home_link": absolute_url(reverse("accounts:home")),
            "settings_link": absolute_url(reverse("operations:daily_mail")),
        }
        mail.send("operations/mail/daily", [self.user.email], context, key=self.key)
