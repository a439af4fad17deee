"""The usage that came in: imports, their files, and the events and figures in those."""

from decimal import Decimal
from typing import NamedTuple, Self
from uuid import uuid4

from django.db import models
from django.db.models import Q
from django.utils import timezone

from accounts.models import ApiKey, App, Organization, User
from common.heartbeat import HEARTBEAT_TIMEOUT
from common.quantities import BILLION, Quantity, tidy
from plans.models import Meter
from usage.models.querysets import AppMonthQuerySet

EVENT_FORMAT = 3  # The version of the format in usage/storage/event_format.py.


class RowCounts(NamedTuple):
    read: int
    stored: int
    duplicates: int
    skipped: int


class UsageImportQuerySet(models.QuerySet["UsageImport"]):
    def stored(self) -> Self:
        return self.filter(state=UsageImport.State.STORED)

    def running(self) -> Self:
        return self.filter(state=UsageImport.State.RUNNING)

    def editable(self) -> Self:
        """Uploads whose options can still be changed."""
        return self.filter(state__in=[UsageImport.State.DRAFT, UsageImport.State.REFUSED])

    def ready_to_run(self) -> Self:
        """Uploads that wait for a worker, and those whose worker has died."""
        timed_out = timezone.now() - HEARTBEAT_TIMEOUT
        waiting = Q(state=UsageImport.State.WAITING)
        abandoned = Q(state=UsageImport.State.RUNNING, heartbeat_at__lt=timed_out)
        return self.filter(waiting | abandoned)


class UsageImport(models.Model):
    """Usage that was stored together, all or nothing, and that can be undone together."""

    class Method(models.TextChoices):
        COMMAND = "command", "Command line"
        UPLOAD = "upload"
        HTTP = "http", "HTTP"

    class State(models.TextChoices):
        """Only an upload is ever in the first four. Other imports begin as stored."""

        DRAFT = "draft", "Not started"
        WAITING = "waiting"
        RUNNING = "running"
        REFUSED = "refused"
        STORED = "stored"
        UNDONE = "undone"

    name = models.TextField()
    method = models.CharField(max_length=10, choices=Method)
    state = models.CharField(max_length=10, choices=State, default=State.STORED)
    by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    duplicates = models.BigIntegerField(null=True, help_text="Null until they have been counted.")
    notes = models.JSONField(default=list)
    warnings = models.JSONField(default=list)
    created_apps = models.ManyToManyField(App, related_name="created_by_imports")

    # These are empty for an import that an earlier release undid.
    undone_at = models.DateTimeField(null=True)
    undone_by = models.ForeignKey(
        User, models.PROTECT, null=True, related_name="+", help_text="Null for a command."
    )
    undone_for = models.ManyToManyField(
        Organization, related_name="undone_imports", help_text="Those whose usage it had."
    )

    # The rest are for uploads.
    upload_path = models.CharField(max_length=200, blank=True)
    upload_checksum = models.CharField(max_length=32, blank=True)
    tries = models.PositiveSmallIntegerField(default=0, help_text="How many workers have begun it.")
    options = models.JSONField(default=dict)
    header_hash = models.CharField(max_length=64, blank=True, db_index=True)
    message = models.TextField(blank=True, help_text="Its progress, or why it was refused.")
    bad_row_examples = models.JSONField(default=list, help_text="If it was refused for bad rows.")
    rejected_path = models.CharField(max_length=200, blank=True)
    heartbeat_at = models.DateTimeField(null=True)

    objects = UsageImportQuerySet.as_manager()

    def __str__(self) -> str:
        return f"import {self.pk}"

    @property
    def is_editable(self) -> bool:
        return self.state in (self.State.DRAFT, self.State.REFUSED)

    @property
    def is_under_way(self) -> bool:
        if self.state == self.State.STORED:
            return bool(self.upload_path)  # The uploaded file goes once the receipt is complete.
        return self.state in (self.State.WAITING, self.State.RUNNING)

    @property
    def row_counts(self) -> RowCounts:
        good = sum(source.rows for source in self.sources.all())
        skipped = sum(source.skipped for source in self.sources.all())
        duplicates = self.duplicates or 0
        return RowCounts(good + skipped, good - duplicates, duplicates, skipped)


class SourceFile(models.Model):
    """One file or sheet of an import, or one day's events over HTTP."""

    class Kind(models.TextChoices):
        EVENTS = "events"
        TOTALS = "totals"
        CHANNEL_REPORT = "channel-report", "Channel figures"

    usage_import = models.ForeignKey(UsageImport, models.CASCADE, related_name="sources")
    key = models.UUIDField(default=uuid4, unique=True, help_text="Names it inside event files.")
    name = models.TextField()
    kind = models.CharField(max_length=20, choices=Kind)
    fingerprint = models.CharField(
        max_length=64, db_index=True, help_text="Recognises the same file, imported again."
    )
    read_options = models.JSONField(default=dict, help_text="Those that decide what its rows mean.")
    read_as = models.CharField(max_length=60, blank=True, help_text="The export format, if any.")
    rows = models.PositiveBigIntegerField(default=0)
    skipped = models.PositiveBigIntegerField(default=0)
    first_day = models.DateField(null=True)
    last_day = models.DateField(null=True)
    bad_row_examples = models.JSONField(default=list)
    warnings = models.JSONField(default=list)
    rejected_path = models.CharField(max_length=200, blank=True)

    class Meta:
        ordering = ("pk",)

    def __str__(self) -> str:
        return self.name


class EventFileQuerySet(AppMonthQuerySet["EventFile"]):
    def from_import(self, usage_import: UsageImport) -> Self:
        return self.filter(source__usage_import=usage_import)


class EventFile(models.Model):
    """A Parquet file of one app's events in one month. A file with no row here does not count."""

    app = models.ForeignKey(App, models.PROTECT, related_name="event_files")
    month = models.DateField()
    source = models.ForeignKey(SourceFile, models.PROTECT, related_name="event_files")
    path = models.CharField(max_length=200, unique=True)
    checksum = models.CharField(max_length=32, blank=True, help_text="Blank until it is recorded.")
    rows = models.PositiveBigIntegerField()
    rows_with_id = models.PositiveBigIntegerField()
    has_repeats = models.BooleanField(
        default=False, help_text="Its export marked some rows as repeating other rows."
    )
    format_version = models.PositiveSmallIntegerField(default=EVENT_FORMAT)
    merged_up_to = models.PositiveBigIntegerField(
        null=True, help_text="For a merged file: the highest id of the files that it was made from."
    )

    objects = EventFileQuerySet.as_manager()

    class Meta:
        indexes = (
            models.Index(fields=["app", "month"]),
            models.Index(fields=["checksum"], condition=Q(checksum=""), name="without_checksum"),
        )

    def __str__(self) -> str:
        return self.path

    @property
    def last_original_id(self) -> int:
        """Ids rise as files arrive. Merging gives rows a new file, but does not make them new."""
        return self.merged_up_to or self.pk


class ReportedFigureQuerySet(AppMonthQuerySet["ReportedFigure"]):
    def from_import(self, usage_import: UsageImport) -> Self:
        return self.filter(source__usage_import=usage_import)


class ReportedFigure(models.Model):
    """A figure that the vendor counted elsewhere, for some days of one month.

    It is either a total, which has a `meter`, or a number of installs from a `channel` report.
    """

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
    quantity = models.PositiveBigIntegerField(help_text="The whole part of `amount`.")
    billionths = models.PositiveIntegerField(default=0)

    objects = ReportedFigureQuerySet.as_manager()

    class Meta:
        ordering = ("source_id", "pk")  # Later ones replace earlier ones.
        indexes = (models.Index(fields=["app", "month"]),)
        constraints = (
            models.CheckConstraint(
                condition=Q(measure="quantity") ^ Q(meter__isnull=True), name="totals_have_a_meter"
            ),
        )

    def __str__(self) -> str:
        return f"{self.measure} {self.amount}"

    @property
    def amount(self) -> Quantity:
        """It is stored in two parts, because SQLite would store a decimal as a float."""
        return tidy(self.quantity + Decimal(self.billionths) / BILLION)

    @amount.setter
    def amount(self, amount: Quantity) -> None:
        self.quantity, self.billionths = divmod(int(amount * BILLION), BILLION)


class DiscardedFile(models.Model):
    """A stored file that no longer counts. It is deleted later, since a count may be reading it."""

    path = models.CharField(max_length=200)
    at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.path


class InboxBatch(models.Model):
    """The events of one HTTP request. They wait here until a task writes them to an event file."""

    app = models.ForeignKey(
        App,
        models.CASCADE,
        null=True,
        help_text="Null for a vendor's key: each event names its app.",
    )
    lines = models.TextField(help_text="One JSON object on each line.")
    size = models.PositiveIntegerField()
    at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"{self.size} bytes"


class RejectedEvent(models.Model):
    """A bad event from Segment's clients, which would drop a whole batch if it were refused.

    Only a sample is kept for each key. RejectedEventCount counts them all.
    """

    KEPT_PER_KEY = 100

    app = models.ForeignKey(App, models.CASCADE, related_name="+")
    key = models.ForeignKey(ApiKey, models.CASCADE, null=True, related_name="+")
    at = models.DateTimeField(db_index=True)
    reason = models.TextField()
    event = models.TextField()

    def __str__(self) -> str:
        return self.reason


class RejectedEventCount(models.Model):
    """How many of one key's events were rejected on one day."""

    app = models.ForeignKey(App, models.CASCADE, related_name="+")
    key = models.ForeignKey(
        ApiKey,
        models.CASCADE,
        null=True,
        related_name="+",
        help_text="Null for events from before keys were recorded.",
    )
    day = models.DateField()
    events = models.PositiveBigIntegerField(default=0)

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=["key", "day"], name="one_rejected_count_a_day"),
        )

    def __str__(self) -> str:
        return f"{self.events} on {self.day}"


class RefusedRequest(models.Model):
    """A request with usage that was refused. The same refusal again updates its row."""

    key = models.ForeignKey(ApiKey, models.CASCADE, null=True, related_name="+")
    at = models.DateTimeField(db_index=True)
    path = models.CharField(max_length=100)
    status = models.PositiveSmallIntegerField()
    reason = models.TextField()
    times = models.PositiveIntegerField(default=1)

    class Meta:
        ordering = ("-at", "-pk")

    def __str__(self) -> str:
        return self.reason
