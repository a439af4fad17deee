"""What has been counted."""

from typing import Self

from django.db import models

from accounts.models import App, Organization
from common.quantities import QuantitiesField
from plans.models import Meter
from usage.causes import Cause
from usage.models.querysets import AppMonthQuerySet


class DailyUsageQuerySet(AppMonthQuerySet["DailyUsage"]):
    def billable(self) -> Self:
        return self.filter(is_billable=True)


class DailyUsage(models.Model):
    """One app's usage of one meter on each day of a month.

    The days always add up to the month's figure. A user who is active on March 3 and March 9
    counts on March 3 alone.
    """

    app = models.ForeignKey(App, models.CASCADE, related_name="usage")
    # With an index here, SQLite would read every organization's rows to find one organization's.
    meter = models.ForeignKey(Meter, models.CASCADE, db_index=False)
    month = models.DateField()
    days = QuantitiesField(help_text="The usage on each day of the month.")
    spread_to = models.PositiveSmallIntegerField(
        default=0, help_text="The last day that a figure for the whole month was spread over."
    )
    is_billable = models.BooleanField(default=True, help_text="If not, it is left out of sums.")
    tally = models.JSONField(null=True, help_text="For Explain. Null from earlier releases.")

    objects = DailyUsageQuerySet.as_manager()

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=["app", "meter", "month"], name="one_usage_per_month"),
        )

    def __str__(self) -> str:
        return f"{self.month:%Y-%m}: {sum(self.days)}"


class UsageSum(models.Model):
    """DailyUsage added up over an organization's apps. Pages read this, to stay fast."""

    organization = models.ForeignKey(Organization, models.CASCADE, related_name="usage_sums")
    meter = models.ForeignKey(Meter, models.CASCADE)
    month = models.DateField()
    days = QuantitiesField()
    by_app = QuantitiesField(help_text="Each app's figure for the month, by the app's id.")
    spread_to = models.PositiveSmallIntegerField(help_text="The latest `spread_to` of any app.")

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=["organization", "meter", "month"], name="one_sum"),
        )

    def __str__(self) -> str:
        return f"{self.month:%Y-%m}: {sum(self.days)}"


class DuplicateCount(models.Model):
    """How many of the events in an app's month were duplicates, when it was last counted."""

    app = models.ForeignKey(App, models.CASCADE, related_name="duplicate_counts")
    month = models.DateField()
    rows = models.PositiveBigIntegerField(help_text="All its stored events, duplicates included.")
    duplicates = models.PositiveBigIntegerField()

    objects = AppMonthQuerySet.as_manager()

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=["app", "month"], name="one_duplicate_count"),
        )

    def __str__(self) -> str:
        return f"{self.month:%Y-%m}: {self.duplicates} of {self.rows}"


class BalanceFile(models.Model):
    """A Parquet file of the addresses and passes that an app carries from a month into the next."""

    app = models.ForeignKey(App, models.CASCADE, related_name="balance_files")
    month = models.DateField()
    path = models.CharField(max_length=200, blank=True, help_text="Blank if there are none.")
    checksum = models.CharField(max_length=32, blank=True, help_text="Blank until it is recorded.")

    objects = AppMonthQuerySet.as_manager()

    class Meta:
        constraints = (models.UniqueConstraint(fields=["app", "month"], name="one_balance"),)

    def __str__(self) -> str:
        return self.path


class PipelineMonth(models.Model):
    """When one data pipeline last imported in a month, and whether it counts in that month."""

    class Verdict(models.TextChoices):
        COUNTS = "counts", "It imported data."
        FREE = "free", "Alpha and beta pipelines are free."
        EMPTY = "empty", "Its imports were empty."
        BEHAVIOR = "behavior", "A behavior pipeline counts its users instead."
        OTHER = "other", "It is not an ad cost pipeline."

    app = models.ForeignKey(App, models.CASCADE, related_name="pipeline_months")
    month = models.DateField()
    name = models.TextField()
    last_import = models.DateTimeField()
    verdict = models.CharField(max_length=10, choices=Verdict)

    objects = AppMonthQuerySet.as_manager()

    def __str__(self) -> str:
        return self.name


class FinalMonth(models.Model):
    """Records that an organization's figure for a meter and a month has become final.

    It names a calendar month, not a period, because editing a contract moves its periods.
    """

    organization = models.ForeignKey(Organization, models.CASCADE, related_name="final_months")
    meter = models.ForeignKey(Meter, models.CASCADE)
    month = models.DateField()
    finalized_at = models.DateTimeField()
    first_load = models.JSONField(
        default=list,
        help_text="If the month became final with no usage: the causes that first gave it some.",
    )

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=["organization", "meter", "month"], name="final_once"),
        )

    def __str__(self) -> str:
        return f"{self.month:%Y-%m}"


class Revision(models.Model):
    """A change to one app's usage in a month that was already final."""

    final_month = models.ForeignKey(FinalMonth, models.CASCADE, related_name="revisions")
    created_at = models.DateTimeField()
    causes = models.JSONField(default=list, help_text="Pairs of a cause's code and import number.")
    changes = QuantitiesField(help_text="By how much each day of the month changed.")

    class Meta:
        ordering = ("pk",)

    def __str__(self) -> str:
        return f"Revision of {self.created_at:%Y-%m-%d}"

    @property
    def cause_set(self) -> frozenset[Cause]:
        return frozenset(Cause(*pair) for pair in self.causes)


class LastUpdateQuerySet(models.QuerySet["LastUpdate"]):
    def unchecked_for_alerts(self) -> Self:
        return self.filter(alerts_checked=False)


class LastUpdate(models.Model):
    """When an organization's figures were last brought up to date."""

    organization = models.OneToOneField(
        Organization, models.CASCADE, primary_key=True, related_name="last_update"
    )
    at = models.DateTimeField()
    changed_at = models.DateTimeField(null=True, help_text="When any usage was last counted.")
    alerts_checked = models.BooleanField(default=False)

    objects = LastUpdateQuerySet.as_manager()

    def __str__(self) -> str:
        return str(self.at)
