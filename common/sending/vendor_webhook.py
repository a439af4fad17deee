"""Telling the vendor's own systems of invoices, contract changes and customers' alerts."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, timedelta

from django.utils import timezone

from common.models import VendorSettings, WebhookEvent

KEPT_FOR = timedelta(days=30)

# An event's type, like "invoice.issued", and its data. The data has a `text` for people.
Event = tuple[str, Mapping[str, object]]


def record_webhook_events(events: Iterable[Event]) -> None:
    """Call it in the transaction that makes the change. Without a webhook, it does nothing."""
    WebhookEvent.objects.bulk_create(unsaved_webhook_events(events), batch_size=500)


def unsaved_webhook_events(events: Iterable[Event]) -> Iterator[WebhookEvent]:
    if VendorSettings.load().webhook_url:
        now = timezone.now()
        for kind, data in events:
            yield WebhookEvent(type=kind, data=data, created_at=now, due_at=now)


def delete_old_webhook_events(now: datetime) -> None:
    WebhookEvent.objects.filter(created_at__lt=now - KEPT_FOR, due_at=None).delete()
