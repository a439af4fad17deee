"""Sending recorded alerts, at least once each."""

import logging
from datetime import timedelta

from django.utils import timezone

from alerts import webhooks
from alerts.raising import recipients
from common import mail
from common.errors import Refusal
from usage.models import AlertSettings, Delivery

logger = logging.getLogger(__name__)

# The wait after each try. It is set before the try, so a crash in between loses nothing.
WAITS = [timedelta(minutes=minutes) for minutes in (1, 5, 30, 120, 300, 600, 1440, 1440)]


def due() -> list[int]:
    return list(Delivery.objects.filter(due_at__lte=timezone.now()).values_list("pk", flat=True))


def deliver(delivery_id: int) -> None:
    now = timezone.now()
    waiting = Delivery.objects.filter(pk=delivery_id, due_at__lte=now)
    if not (delivery := waiting.select_related("alert__organization").first()):
        return
    wait = WAITS[min(delivery.tries, len(WAITS) - 1)]
    if not waiting.update(tries=delivery.tries + 1, due_at=now + wait):
        return  # Another worker has it.
    mine, wishes = (
        Delivery.objects.filter(pk=delivery_id),
        AlertSettings.of(delivery.alert.organization),
    )
    if delivery.email not in recipients(wishes):
        mine.update(due_at=None, error="No longer a recipient.")
        return
    try:
        if delivery.email:
            mail.send("alerts/mail/alert", [delivery.email], delivery.alert.content, html=True)
        else:
            webhooks.post(delivery, wishes)
    except (Refusal, OSError) as error:
        logger.warning("Alert delivery %s failed: %s", delivery_id, error)
        reason = str(error) if isinstance(error, Refusal) else "The mail server did not take it."
        mine.update(error=reason, due_at=now + wait if delivery.tries < len(WAITS) else None)
    else:
        mine.update(sent_at=timezone.now(), due_at=None, error="")
