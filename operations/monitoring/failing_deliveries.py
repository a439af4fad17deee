"""The mail and webhooks that have failed, and wait for their next try."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db.models import Count, F, Min, Value
from django.db.models.functions import Concat

from alerts.models import WEBHOOK, Delivery
from billing.models import InvoiceMail
from common.models import DeliveryQuerySet, WebhookEvent
from operations.models import StaffMail
from sales.models import LimitRequestMail


@dataclass(frozen=True)
class FailingDeliveries:
    """Deliveries of one kind that failed for the same reason."""

    part: str  # The part of `/healthz` that they make fail.
    name: str
    error: str
    count: int
    next_try_at: datetime


def failing_deliveries() -> list[FailingDeliveries]:
    customers_webhook = Concat(Value("The webhook of "), F("alert__organization__name"))
    return [
        *_grouped("mail", Value("Invoices by mail"), InvoiceMail.objects.all()),
        *_grouped("mail", Value("Alerts by mail"), Delivery.objects.exclude(email=WEBHOOK)),
        *_grouped("mail", Value("Daily mail to staff"), StaffMail.objects.all()),
        *_grouped("mail", Value("Requests for a higher limit"), LimitRequestMail.objects.all()),
        *_grouped("webhook", Value("Your webhook"), WebhookEvent.objects.all()),
        *_grouped("customer_webhooks", customers_webhook, Delivery.objects.filter(email=WEBHOOK)),
    ]


def _grouped(
    part: str, name: Value | Concat, deliveries: DeliveryQuerySet[Any]
) -> list[FailingDeliveries]:
    groups = deliveries.failing().values("error", name=name).order_by("name", "error")
    groups = groups.annotate(count=Count("pk"), next_try_at=Min("due_at"))
    return [FailingDeliveries(part, **group) for group in groups]
