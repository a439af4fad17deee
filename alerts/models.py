from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any, Self

from django.db import models
from django.db.models import Q

from accounts.models import Organization, Role
from common.fields import AmountField
from common.models import BaseDelivery, HasWebhook, NoLongerWantedError
from common.sending import mail
from contracts.models import Contract
from plans.models import Meter

WEBHOOK = ""  # Stands for the webhook wherever a recipient's email address is expected.
OLDEST_BUCKET = timedelta(days=2 * 366)  # One that began longer ago raises no alert.


def default_thresholds() -> list[int]:
    return [80, 100]


class AlertSettings(HasWebhook):
    """When an organization is alerted, and who is. One that has no row has the defaults."""

    organization = models.OneToOneField(Organization, models.CASCADE, primary_key=True)
    thresholds = models.JSONField(default=default_thresholds, blank=True)
    on_forecast = models.BooleanField("also when the forecast first passes a limit", default=True)
    to_admins = models.BooleanField("email the Admins", default=True)
    to_managers = models.BooleanField("email the Managers", default=True)
    others = models.JSONField(default=list, blank=True)
    people_who_left = models.JSONField(
        default=list, blank=True, help_text="Those who may control the webhook or another address."
    )

    def __str__(self) -> str:
        return f"Alerts of {self.organization}"

    def save(self, **kwargs: Any) -> None:
        if not self.has_outside_recipients:
            self.people_who_left = []  # Nothing is left to check.
        super().save(**kwargs)

    @classmethod
    def for_organization(cls, organization: Organization) -> "AlertSettings":
        saved = cls.objects.filter(organization=organization).first()
        return saved or cls(organization=organization)

    @property
    def has_outside_recipients(self) -> bool:
        """Whether alerts go anywhere that does not depend on having a role."""
        return bool(self.webhook_url or self.others)

    def recipients(self) -> list[str]:
        """Each email address that gets alerts, and then `WEBHOOK` if there is one."""
        roles = []
        if self.to_admins:
            roles.append(Role.ADMIN)
        if self.to_managers:
            roles.append(Role.MANAGER)
        members = self.organization.memberships.filter(role__in=roles)
        recipients = [*members.values_list("user__email", flat=True), *self.others]
        if self.webhook_url:
            recipients.append(WEBHOOK)
        return list(dict.fromkeys(recipients))


class AlertQuerySet(models.QuerySet["Alert"]):
    def for_finding_repeats(self, today: date) -> Self:
        recent = self.filter(bucket_start__gte=today - OLDEST_BUCKET, withdrawn_at=None)
        return recent.select_related("contract").prefetch_related("deliveries")

    def for_history(self) -> Self:
        return self.select_related("meter").prefetch_related("deliveries")


class Alert(models.Model):
    """Something to tell a customer. It is saved once, together with a Delivery per recipient."""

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
    last_used: models.Field[Any, Decimal | None] = AmountField(
        null=True, help_text="The bucket's usage when this alert was last seen to cover it."
    )
    withdrawn_at = models.DateTimeField(
        null=True, help_text="When an undo was found to have made it untrue. It can be sent again."
    )

    objects = AlertQuerySet.as_manager()

    class Meta:
        ordering = ("-pk",)
        constraints = (
            models.UniqueConstraint(
                fields=["contract", "meter", "bucket_start", "kind", "threshold", "limit"],
                condition=Q(withdrawn_at=None),
                name="alert_once",
            ),
            # A NULL in any of these columns would get past the unique constraint above.
            models.CheckConstraint(
                condition=Q(kind="test")
                | Q(contract__isnull=False, meter__isnull=False, bucket_start__isnull=False),
                name="no_null_lets_an_alert_repeat",
            ),
        )

    def __str__(self) -> str:
        return f"{self.kind} {self.threshold}"

    @property
    def title(self) -> str:
        """A subject tells of the usage, which is the same for all thresholds reached together."""
        if self.unsent_because:
            return f"The {self.threshold}% alert for the {self.meter} limit"
        return str(self.content["subject"])

    @property
    def used(self) -> Decimal:
        return Decimal(self.content["data"]["used"]) if self.last_used is None else self.last_used

    @property
    def event_type(self) -> str:
        return f"usage.{self.kind}"

    @property
    def event_data(self) -> dict[str, object]:
        """What a webhook is told."""
        content = self.content
        text = "\n".join([content["subject"], *content["lines"], content["link"]])
        return {**content["data"], "link": content["link"], "text": text}

    @property
    def why_not_sent(self) -> str:
        """For an alert with no deliveries."""
        return self.unsent_because or "There was nobody to send it to."


class Delivery(BaseDelivery):
    """The sending of one alert to one recipient."""

    alert = models.ForeignKey(Alert, models.CASCADE, related_name="deliveries")
    email = models.EmailField(blank=True, help_text="Blank for the webhook.")

    class Meta:
        ordering = ("pk",)

    def __str__(self) -> str:
        return self.email or "Webhook"

    def send(self) -> None:
        alert = self.alert
        alert_settings = AlertSettings.for_organization(alert.organization)
        if alert.withdrawn_at or self.email not in alert_settings.recipients():
            raise NoLongerWantedError
        if self.email == WEBHOOK:
            alert_settings.post_to_webhook(
                self.key, alert.event_type, alert.created_at, alert.event_data
            )
        else:
            mail.send("alerts/mail/alert", [self.email], alert.content, key=self.key)

    def paused_until(self) -> datetime | None:
        if self.email != WEBHOOK:
            return None
        return AlertSettings.for_organization(self.alert.organization).webhook_paused_until

    def to_same_webhook(self) -> models.QuerySet["Delivery"]:
        return Delivery.objects.filter(email=WEBHOOK, alert__organization=self.alert.organization)
