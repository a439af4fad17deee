"""What came in. None of it is changed once stored."""

from uuid import uuid4

from django.db import models
from django.db.models import Q
from django.utils import timezone

from accounts.models import App
from plans.models import Meter

EVENT_FORMAT = 1


class Import(models.Model):
    """Files that were stored together, all or nothing."""

    created_at = models.DateTimeField(default=timezone.now)
    undone_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"import {self.pk}"


class SourceFile(models.Model):
    class Kind(models.TextChoices):
        EVENTS = "events"
        TOTALS = "totals"
        CHANNEL_REPORT = "channel-report", "Channel figures"

    batch = models.ForeignKey(Import, models.CASCADE, related_name="sources")
    key = models.UUIDField(default=uuid4, unique=True, help_text="Stored with each of its events.")
    name = models.TextField()
    kind = models.CharField(max_length=20, choices=Kind)
    fingerprint = models.CharField(max_length=64, db_index=True, help_text="Of file and owner.")
    reading = models.JSONField(help_text="The options that decide what its rows mean.")
    rows = models.PositiveBigIntegerField()
    skipped = models.PositiveBigIntegerField()

    def __str__(self) -> str:
        return self.name


class EventFile(models.Model):
    """A Parquet file of one app's events in one month. A file with no row here does not count."""

    app = models.ForeignKey(App, models.PROTECT, related_name="event_files")
    month = models.DateField()
    source = models.ForeignKey(SourceFile, models.PROTECT, related_name="event_files")
    path = models.CharField(max_length=200, unique=True)
    rows = models.PositiveBigIntegerField()
    rows_with_id = models.PositiveBigIntegerField()
    format_version = models.PositiveSmallIntegerField(default=EVENT_FORMAT)

    class Meta:
        indexes = (models.Index(fields=["app", "month"]),)

    def __str__(self) -> str:
        return self.path


class ReportedFigure(models.Model):
    """A ready-made figure for days of one month: a meter's total, or one of a channel's."""

    class Measure(models.TextChoices):
        TOTAL = "quantity"
        ATTRIBUTED = "attributed_installs"
        SKAN = "skan_installs"
        SKAN_DEDUP = "skan_dedup_installs"

    app = models.ForeignKey(App, models.PROTECT, related_name="reported_figures")
    month = models.DateField()
    source = models.ForeignKey(SourceFile, models.PROTECT, related_name="figures")
    measure = models.CharField(max_length=20, choices=Measure)
    meter = models.ForeignKey(Meter, models.PROTECT, null=True)
    channel = models.TextField(blank=True)
    first_day = models.PositiveSmallIntegerField()
    last_day = models.PositiveSmallIntegerField()
    quantity = models.PositiveBigIntegerField()

    class Meta:
        ordering = ("source_id", "pk")  # Later ones replace earlier ones.
        indexes = (models.Index(fields=["app", "month"]),)
        constraints = (
            models.CheckConstraint(
                condition=Q(measure="quantity") ^ Q(meter__isnull=True), name="totals_have_a_meter"
            ),
        )

    def __str__(self) -> str:
        return f"{self.measure} {self.quantity}"


class DiscardedFile(models.Model):
    """A stored file that no longer counts. It is kept a while, since a count may be reading it."""

    path = models.CharField(max_length=200)
    at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.path
