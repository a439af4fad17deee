"""What has been counted."""

from django.db import models

from accounts.models import App, Organization
from plans.models import Meter


class DailyUsage(models.Model):
    """One app's usage of one meter on each day of a month. Days add up, whatever the meter."""

    app = models.ForeignKey(App, models.CASCADE, related_name="usage")
    # With an index here, SQLite would go through every organization's rows to find one's.
    meter = models.ForeignKey(Meter, models.CASCADE, db_index=False)
    month = models.DateField()
    days = models.JSONField(help_text="A whole number for each day of the month.")
    spread_to = models.PositiveSmallIntegerField(
        default=0, help_text="The last day that a figure for the whole month was spread over."
    )

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=["app", "meter", "month"], name="one_usage_per_month"),
        )

    def __str__(self) -> str:
        return f"{self.month:%Y-%m}: {sum(self.days)}"


class UsageSum(models.Model):
    """Daily usage added up over an organization's apps, in the transaction that stores it."""

    organization = models.ForeignKey(Organization, models.CASCADE, related_name="usage_sums")
    meter = models.ForeignKey(Meter, models.CASCADE)
    month = models.DateField()
    days = models.JSONField()
    by_app = models.JSONField(help_text="Each app's figure for the month, by the app's id.")
    spread_to = models.PositiveSmallIntegerField(help_text="The largest of its apps'.")

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=["organization", "meter", "month"], name="one_sum"),
        )

    def __str__(self) -> str:
        return f"{self.month:%Y-%m}: {sum(self.days)}"


class Balance(models.Model):
    """A Parquet file of the addresses that an app carries out of a month, and into the next."""

    app = models.ForeignKey(App, models.CASCADE, related_name="balances")
    month = models.DateField()
    path = models.CharField(max_length=200, blank=True, help_text="Blank if there are none.")

    class Meta:
        constraints = (models.UniqueConstraint(fields=["app", "month"], name="one_balance"),)

    def __str__(self) -> str:
        return self.path


class PipelineMonth(models.Model):
    """What one pipeline did in one month."""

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

    def __str__(self) -> str:
        return self.name


class FinalMonth(models.Model):
    """Finality belongs to calendar months, because editing a contract moves its periods."""

    organization = models.ForeignKey(Organization, models.CASCADE, related_name="final_months")
    meter = models.ForeignKey(Meter, models.CASCADE)
    month = models.DateField()
    finalized_at = models.DateTimeField()
    first_load = models.JSONField(
        default=list, help_text="The causes that filled it, if it was still empty when finalized."
    )

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=["organization", "meter", "month"], name="final_once"),
        )

    def __str__(self) -> str:
        return f"{self.month:%Y-%m}"


class Revision(models.Model):
    final_month = models.ForeignKey(FinalMonth, models.CASCADE, related_name="revisions")
    created_at = models.DateTimeField()
    cause = models.TextField()
    changes = models.JSONField(help_text="By how much each day of the month changed.")

    class Meta:
        ordering = ("pk",)

    def __str__(self) -> str:
        return self.cause


class Refresh(models.Model):
    """When an organization's figures were last brought up to date."""

    organization = models.OneToOneField(Organization, models.CASCADE, primary_key=True)
    at = models.DateTimeField()
    alerts_checked = models.BooleanField(default=False)

    def __str__(self) -> str:
        return str(self.at)
