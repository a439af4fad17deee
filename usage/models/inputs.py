"""What came in."""

from typing import NamedTuple
from uuid import uuid4

from django.db import models
from django.db.models import Q
from django.utils import timezone

from accounts.models import App, User
from plans.models import Meter

EVENT_FORMAT = 2  # See usage/store/columns.py.


class Tally(NamedTuple):
    read: int
    stored: int
    copies: int
    skipped: int


class Import(models.Model):
    """Files that were stored together, all or nothing."""

    class Way(models.TextChoices):
        COMMAND = "command", "Command line"
        UPLOAD = "upload"
        HTTP = "http", "HTTP"

    class State(models.TextChoices):
        """An upload passes through the first four. Other imports are stored or never saved."""

        DRAFT = "draft", "Not started"
        WAITING = "waiting"
        RUNNING = "running"
        REFUSED = "refused"
        STORED = "stored"
        UNDONE = "undone"

    name = models.TextField()
    through = models.CharField(max_length=10, choices=Way)
    state = models.CharField(max_length=10, choices=State, default=State.STORED)
    by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    copies = models.BigIntegerField(null=True, help_text="Unknown until they have been counted.")
    notes = models.JSONField(default=list)

    upload_path = models.CharField(max_length=200, blank=True)
    options = models.JSONField(default=dict)
    message = models.TextField(blank=True, help_text="Its progress, or why it was refused.")
    rejected_path = models.CharField(max_length=200, blank=True)
    active_at = models.DateTimeField(null=True, help_text="The last sign of life of its worker.")

    def __str__(self) -> str:
        return f"import {self.pk}"

    @property
    def is_under_way(self) -> bool:
        tallying = self.state == self.State.STORED and bool(self.upload_path)
        return tallying or self.state in (self.State.WAITING, self.State.RUNNING)

    @property
    def tally(self) -> Tally:
        rows = sum(source.rows for source in self.sources.all())
        skipped = sum(source.skipped for source in self.sources.all())
        return Tally(rows + skipped, rows - (self.copies or 0), self.copies or 0, skipped)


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
    reading = models.JSONField(default=dict, help_text="The options that decide what rows mean.")
    read_as = models.CharField(max_length=60, blank=True)
    rows = models.PositiveBigIntegerField(default=0)
    skipped = models.PositiveBigIntegerField(default=0)
    first_day = models.DateField(null=True)
    last_day = models.DateField(null=True)
    examples = models.JSONField(default=list, help_text="Why its first bad rows were skipped.")
    warnings = models.JSONField(default=list)
    rejected_path = models.CharField(max_length=200, blank=True)

    class Meta:
        ordering = ("pk",)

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
    has_repeats = models.BooleanField(default=False)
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


class InboxBatch(models.Model):
    """Events from HTTP, checked and committed before the reply, until a task files them."""

    app = models.ForeignKey(
        App, models.CASCADE, null=True, help_text="Else its events name theirs."
    )
    lines = models.TextField(help_text="A JSON object a line.")
    size = models.PositiveIntegerField()
    at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"{self.size} bytes"


class RejectedEvent(models.Model):
    """A bad event from a client that would drop its whole batch if that were refused."""

    app = models.ForeignKey(App, models.CASCADE, related_name="+")
    at = models.DateTimeField(db_index=True)
    reason = models.TextField()
    event = models.TextField()

    def __str__(self) -> str:
        return self.reason
