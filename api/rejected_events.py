"""Counting the events that were left out of Segment's batches, and keeping a sample of them."""

import json
from datetime import datetime
from typing import Any, NamedTuple

from django.db.models import F

from accounts.models import ApiKey, App
from common.messages import Message
from usage.models import RejectedEvent, RejectedEventCount

# One large batch must not push all other batches out of a key's sample.
KEPT_PER_BATCH = 20
MAX_EXCERPT_LENGTH = 2000


class Rejection(NamedTuple):
    event: Any
    reason: Message


def record_rejected_events(app: App, key: ApiKey, rejected: list[Rejection], now: datetime) -> None:
    """Call it in a transaction. The count's row then makes a key's requests take turns."""
    count, _ = RejectedEventCount.objects.get_or_create(app=app, key=key, day=now.date())
    RejectedEventCount.objects.filter(pk=count.pk).update(events=F("events") + len(rejected))
    RejectedEvent.objects.bulk_create(
        RejectedEvent(app=app, key=key, at=now, reason=reason.for_api(), event=_excerpt(event))
        for event, reason in rejected[:KEPT_PER_BATCH]
    )
    latest_first = RejectedEvent.objects.filter(key=key).order_by("-pk").values("pk")
    RejectedEvent.objects.filter(pk__in=latest_first[RejectedEvent.KEPT_PER_KEY :]).delete()


def _excerpt(event: Any) -> str:
    """The start of a rejected event's JSON, without the secret key that it may hold."""
    if isinstance(event, dict):
        event = {name: value for name, value in event.items() if name != "writeKey"}
    return json.dumps(event)[:MAX_EXCERPT_LENGTH]
