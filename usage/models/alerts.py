from uuid import uuid4

from django.db import models
from django.db.models import Q

from accounts.models import Organization
from contracts.models import Contract
from plans.models import Meter


def usual_thresholds() -> list[int]:
    return [80, 100]


class AlertSettings(models.Model):
    """An organization without a row has the defaults."""

    organization = models.OneToOneField(Organization, models.CASCADE, primary_key=True)
    thresholds = models.JSONField(default=usual_thresholds, blank=True)
    on_forecast = models.BooleanField("also when the forecast first passes a limit", default=True)
    to_admins = models.BooleanField("email the Admins", default=True)
    to_managers = models.BooleanField("email the Managers", default=True)
    others = models.JSONField(default=list, blank=True)
    webhook_url = models.URLField(max_length=500, blank=True)
    webhook_secret = models.CharField(max_length=100, blank=True)

    def __str__(self) -> str:
        return f"Alerts of {self.organization}"

    @classmethod
    def of(cls, organization: Organization) -> "AlertSettings":
        return cls.objects.filter(organization=organization).first() or cls(
            organization=organization
        )


class Alert(models.Model):
    """It is recorded once, in the transaction that makes its deliveries."""

    class Kind(models.TextChoices):
        THRESHOLD = "threshold"
        FORECAST = "forecast"
        TEST = "test"

    organization = models.ForeignKey(Organization, models.CASCADE, related_name="alerts")
    kind = models.CharField(max_length=10, choices=Kind)
    contract = models.ForeignKey(Contract, models.CASCADE, null=True, related_name="+")
    meter = models.ForeignKey(Meter, models.CASCADE, null=True, related_name="+")
    bucket_start = models.DateField(null=True)
    threshold = models.PositiveSmallIntegerField(default=0)
    created_at = models.DateTimeField()
    limit = models.PositiveBigIntegerField(default=0)
    content = models.JSONField()
    unsent_because = models.CharField(max_length=100, blank=True)

    class Meta:
        ordering = ("-pk",)
        constraints = (
            models.UniqueConstraint(
                fields=["contract", "meter", "bucket_start", "kind", "threshold", "limit"],
                name="alert_once",
            ),
            models.CheckConstraint(
                condition=Q(kind="test")
                | Q(contract__isnull=False, meter__isnull=False, bucket_start__isnull=False),
                name="no_null_lets_an_alert_repeat",
            ),
        )

    def __str__(self) -> str:
        return f"{self.kind} {self.threshold}"


class Delivery(models.Model):
    alert = models.ForeignKey(Alert, models.CASCADE, related_name="deliveries")
    key = models.UUIDField(default=uuid4, help_text="The same at each try, for receivers to go by.")
    email = models.EmailField(blank=True, help_text="Blank for the webhook.")
    tries = models.PositiveSmallIntegerField(default=0)
    due_at = models.DateTimeField(null=True, db_index=True, help_text="Null once sent or given up.")
    sent_at = models.DateTimeField(null=True)
    error = models.CharField(max_length=300, blank=True)

    class Meta:
        ordering = ("pk",)

    def __str__(self) -> str:
        return self.email or "Webhook"
