from collections.abc import Mapping
from datetime import datetime
from typing import Self, TypeVar
from urllib.parse import urlsplit
from uuid import UUID, uuid4

from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.utils import timezone

from common.errors import Refusal

DeliveryT = TypeVar("DeliveryT", bound="BaseDelivery")

NO_LONGER_WANTED = "No longer a recipient."


class NoLongerWantedError(Exception):
    """A delivery's recipient has left, or has been removed, since the delivery was saved."""


class WebhookGone(Refusal):
    """The receiver has answered 410 Gone, by which it asks to be sent nothing more."""

    def __init__(self) -> None:
        super().__init__("webhook_gone")


class HasWebhook(models.Model):
    """Settings with a webhook, and what its receiver has asked of us."""

    webhook_url = models.URLField(max_length=500, blank=True)
    webhook_secret = models.CharField(max_length=100, blank=True)
    webhook_gone_at = models.DateTimeField(null=True, help_text="When it answered 410 Gone.")
    webhook_paused_until = models.DateTimeField(null=True, help_text="It is too busy until then.")

    class Meta:
        abstract = True

    @property
    def webhook_host(self) -> str:
        """Names the webhook. The rest of its URL may be a secret, as Slack's is."""
        return urlsplit(self.webhook_url).hostname or ""

    def post_to_webhook(
        self, key: UUID, event_type: str, at: datetime, data: Mapping[str, object]
    ) -> None:
        """Posts one event, and notes a receiver that is gone or busy. Failure raises a refusal."""
        # Imported here, since every process loads this module and urllib3 loads slowly.
        from common.sending import webhooks

        if self.webhook_gone_at:
            raise WebhookGone
        # The address may be changed while the request is under way.
        unchanged = self._meta.base_manager.filter(pk=self.pk, webhook_url=self.webhook_url)
        body = webhooks.request_body(self.webhook_url, event_type, at, data)
        try:
            webhooks.post(self.webhook_url, self.webhook_secret, str(key), body)
        except WebhookGone:
            unchanged.update(webhook_gone_at=timezone.now())
            raise
        except webhooks.ReceiverBusy as busy:
            unchanged.update(webhook_paused_until=timezone.now() + busy.pause)
            raise

    def resume_webhook(self) -> None:
        """Forgets that the receiver was gone or busy. The caller saves the change."""
        self.webhook_gone_at = self.webhook_paused_until = None


class VendorSettings(HasWebhook):
    """What the Owner sets on the Settings page. There is one row. Read it with `load_vendor`."""

    name = models.CharField(max_length=100, blank=True)
    legal_name = models.CharField(max_length=200, blank=True)
    address = models.TextField(max_length=500, blank=True)
    tax_number = models.CharField(max_length=60, blank=True)
    payment_days = models.PositiveSmallIntegerField(default=30)
    payment_instructions = models.TextField(max_length=1000, blank=True)
    sales_contact = models.CharField(max_length=200, blank=True)
    contract_id_prefix = models.CharField(max_length=20, blank=True, default="ABR-")
    families_left_out = models.JSONField(
        default=list, help_text="The families of built-in plans and meters that are not offered."
    )
    # The logo is in the database, so that every machine and every backup has it.
    logo = models.TextField(blank=True, help_text="A PNG image, in Base64.")
    logo_version = models.CharField(max_length=12, blank=True, help_text="Blank without a logo.")
    set_up_secret = models.CharField(max_length=64, blank=True)

    def __str__(self) -> str:
        return self.name

    @classmethod
    def load(cls) -> "VendorSettings":
        """The one row, which is unsaved until something has been set."""
        return cls.objects.defer("logo").filter(pk=1).first() or cls(pk=1)


class DeliveryQuerySet(models.QuerySet[DeliveryT]):
    def due(self) -> Self:
        return self.filter(due_at__lte=timezone.now())

    def failing(self) -> Self:
        """The deliveries that have failed, and will be tried again."""
        return self.filter(due_at__isnull=False).exclude(error="")

    def given_up(self) -> Self:
        return self.filter(due_at=None, sent_at=None).exclude(error=NO_LONGER_WANTED)


class BaseDelivery(models.Model):
    """One mail or webhook to one recipient. `common/sending/deliveries.py` sends it."""

    key = models.UUIDField(default=uuid4, help_text="The same at each try, for receivers to go by.")
    tries = models.PositiveSmallIntegerField(default=0)
    due_at = models.DateTimeField(null=True, db_index=True, help_text="Null once sent or given up.")
    sent_at = models.DateTimeField(null=True)
    error = models.CharField(max_length=300, blank=True)

    objects = DeliveryQuerySet.as_manager()

    class Meta:
        abstract = True

    def send(self) -> None:
        """Raises a refusal or OSError to be tried again, or NoLongerWantedError to be given up."""
        raise NotImplementedError

    def paused_until(self) -> datetime | None:
        """The time before which the receiver has asked to be sent nothing."""
        return None

    def to_same_webhook(self) -> models.QuerySet[Self]:
        """For a webhook's delivery, all that go to the same webhook."""
        raise NotImplementedError


class WebhookEvent(BaseDelivery):
    """Something to post to the vendor's own webhook."""

    type = models.CharField(max_length=30)
    data = models.JSONField(encoder=DjangoJSONEncoder)
    created_at = models.DateTimeField()

    class Meta:
        ordering = ("pk",)

    def __str__(self) -> str:
        return self.type

    def send(self) -> None:
        vendor = VendorSettings.load()
        if not vendor.webhook_url:
            raise NoLongerWantedError
        vendor.post_to_webhook(self.key, self.type, self.created_at, self.data)

    def paused_until(self) -> datetime | None:
        return VendorSettings.load().webhook_paused_until

    def to_same_webhook(self) -> models.QuerySet["WebhookEvent"]:
        return WebhookEvent.objects.all()
