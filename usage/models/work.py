"""Background work: what is left to do, and what has gone wrong in doing it."""

from datetime import timedelta
from typing import Self

from django.db import models
from django.db.models import Q
from django.utils import timezone

from accounts.models import App, Organization
from contracts.periods import Period
from plans.models import Meter
from usage.causes import Cause, CauseCode
from usage.models.querysets import AppMonthQuerySet


class RecountRequest(models.Model):
    """Says that an app's month must be counted again. It is deleted when the count is stored."""

    app = models.ForeignKey(App, models.CASCADE, related_name="recount_requests")
    month = models.DateField()
    cause_code = models.CharField(max_length=20, choices=CauseCode)
    import_number = models.PositiveBigIntegerField(null=True)
    created_at = models.DateTimeField(default=timezone.now)
    dispatched_at = models.DateTimeField(null=True, help_text="When a task was last sent for it.")
    claimed = models.BooleanField(
        default=False, help_text="A count has begun for it, so newer data needs a new request."
    )

    objects = AppMonthQuerySet.as_manager()

    def __str__(self) -> str:
        return f"{self.month:%Y-%m}: {self.cause}"

    @property
    def cause(self) -> Cause:
        return Cause(self.cause_code, self.import_number)


class CountAttemptQuerySet(models.QuerySet["CountAttempt"]):
    def held(self) -> Self:
        """Those that are running now, or are waiting for their next try.

        No hold lasts an hour, so a later time was written by a wrong clock.
        """
        now = timezone.now()
        return self.filter(held_until__gt=now, held_until__lt=now + timedelta(hours=1))

    def failing(self) -> Self:
        """Those that raised an error, and those whose workers keep dying."""
        return self.filter(~Q(error="") | Q(tries__gte=CountAttempt.FAILING_FROM_TRY))


class CountAttempt(models.Model):
    """A count that is running or has failed. It saves work, and no figure rests on it."""

    FAILING_FROM_TRY = 3

    app = models.ForeignKey(App, models.CASCADE, related_name="+")
    month = models.DateField()
    tries = models.PositiveIntegerField(default=0)
    held_until = models.DateTimeField(help_text="Other workers leave the month alone until then.")
    error = models.TextField(blank=True)

    objects = CountAttemptQuerySet.as_manager()

    class Meta:
        constraints = (models.UniqueConstraint(fields=["app", "month"], name="one_attempt"),)

    def __str__(self) -> str:
        return f"{self.month:%Y-%m}, try {self.tries}"


class CountCache(models.Model):
    """What the last count of a large, open month has left for the next."""

    app = models.ForeignKey(App, models.CASCADE, related_name="count_caches")
    month = models.DateField()
    last_file_id = models.PositiveBigIntegerField(help_text="The last event file folded in.")
    state = models.TextField()
    state_hash = models.CharField(max_length=64)
    paths = models.JSONField(help_text="Its files in storage.")

    objects = AppMonthQuerySet.as_manager()

    class Meta:
        constraints = (models.UniqueConstraint(fields=["app", "month"], name="one_cache"),)

    def __str__(self) -> str:
        return f"{self.month:%Y-%m}"


class WhoWasCountedListQuerySet(models.QuerySet["WhoWasCountedList"]):
    def waiting(self) -> Self:
        return self.filter(path="")

    def for_period(self, organization: Organization, meter: Meter, period: Period) -> Self:
        return self.filter(
            organization=organization, meter=meter, start=period.start, end=period.end
        )


class WhoWasCountedList(models.Model):
    """A CSV file of who was counted in a period. A worker makes it when someone asks for it."""

    organization = models.ForeignKey(Organization, models.CASCADE)
    meter = models.ForeignKey(Meter, models.CASCADE)
    start = models.DateField()
    end = models.DateField()
    asked_at = models.DateTimeField()
    path = models.CharField(max_length=200, blank=True, help_text="Blank until it is made.")
    usage_hash = models.CharField(
        max_length=64,
        blank=True,
        help_text="Shows whether the usage has changed since it was made.",
    )

    objects = WhoWasCountedListQuerySet.as_manager()

    def __str__(self) -> str:
        return self.path


class TaskFailure(models.Model):
    """Background work that raised an error. The same work failing again updates its row."""

    work = models.CharField(max_length=200, unique=True)
    error = models.TextField()
    at = models.DateTimeField()
    times = models.PositiveIntegerField(default=0)

    def __str__(self) -> str:
        return self.work
