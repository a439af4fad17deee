"""What is left to do, and how doing it has gone."""

from django.db import models
from django.utils import timezone

from accounts.models import App, Organization
from plans.models import Meter


class StaleMark(models.Model):
    """An app's month must be counted again."""

    app = models.ForeignKey(App, models.CASCADE, related_name="stale_marks")
    month = models.DateField()
    cause = models.CharField(max_length=200, help_text="Shown to customers beside a revision.")
    created_at = models.DateTimeField(default=timezone.now)
    woken_at = models.DateTimeField(null=True, help_text="When a worker was last told.")
    taken = models.BooleanField(
        default=False, help_text="Until then, it stands for newer data too."
    )

    def __str__(self) -> str:
        return f"{self.month:%Y-%m}: {self.cause}"


class Attempt(models.Model):
    """A count that is running, or that failed. It only saves work: marks keep figures right."""

    app = models.ForeignKey(App, models.CASCADE, related_name="+")
    month = models.DateField()
    tries = models.PositiveIntegerField(default=0)
    held_until = models.DateTimeField(help_text="Other workers leave the month alone until then.")
    error = models.TextField(blank=True)

    class Meta:
        constraints = (models.UniqueConstraint(fields=["app", "month"], name="one_attempt"),)

    def __str__(self) -> str:
        return f"{self.month:%Y-%m}, try {self.tries}"


class Roster(models.Model):
    """A file of who was counted in a period, which a worker makes when someone asks."""

    organization = models.ForeignKey(Organization, models.CASCADE)
    meter = models.ForeignKey(Meter, models.CASCADE)
    start = models.DateField()
    end = models.DateField()
    asked_at = models.DateTimeField()
    path = models.CharField(max_length=200, blank=True, help_text="Blank until it is made.")
    stamp = models.CharField(max_length=64, blank=True, help_text="Of the figures that it lists.")

    def __str__(self) -> str:
        return self.path


class Failure(models.Model):
    """Background work that raised an error. The same work failing again updates its row."""

    work = models.CharField(max_length=200, unique=True)
    error = models.TextField()
    at = models.DateTimeField()
    times = models.PositiveIntegerField(default=0)

    def __str__(self) -> str:
        return self.work


class DailyRun(models.Model):
    started_at = models.DateTimeField(db_index=True)
    active_at = models.DateTimeField(default=timezone.now, help_text="Its last sign of life.")
    finished_at = models.DateTimeField(null=True)
    unfinished = models.ManyToManyField(Organization, help_text="These are tried again.")

    def __str__(self) -> str:
        return str(self.started_at)
