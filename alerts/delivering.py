"""Sending saved alerts. Each recipient gets an alert at least once; a crash may repeat it."""

import logging
from datetime import timedelta

from django.utils import timezone

from alerts import webhooks
from alerts.models import WEBHOOK, AlertSettings, Delivery
from common import mail
from common.errors import Refusal

logger = logging.getLogger(__name__)

# The wait after the first failed try, after the second, and so on. The ninth try is the last.
RETRY_DELAYS = [timedelta(minutes=minutes) for minutes in (1, 5, 30, 120, 300, 600, 1440, 1440)]


def deliver_due() -> None:
    """Tries every due delivery in this process, without a worker."""
    for delivery_id in Delivery.objects.due().values_list("pk", flat=True):
        deliver(delivery_id)


def deliver(delivery_id: int) -> None:
    """Makes one try, if the delivery is due."""
    this_delivery = Delivery.objects.filter(pk=delivery_id)
    still_due = this_delivery.due()
    delivery = still_due.select_related("alert__organization").first()
    if delivery is None:
        return

    # The next try is scheduled before this one is made, so a crash while sending loses nothing.
    retry_at = timezone.now() + RETRY_DELAYS[min(delivery.tries, len(RETRY_DELAYS) - 1)]
    if not still_due.update(tries=delivery.tries + 1, due_at=retry_at):
        return  # Another worker has just taken it.

    alert_settings = AlertSettings.for_organization(delivery.alert.organization)
    if delivery.email not in alert_settings.recipients():
        this_delivery.update(due_at=None, error="No longer a recipient.")
        return
    try:
        _send(delivery, alert_settings)
    except (Refusal, OSError) as error:
        logger.warning("Alert delivery %s failed: %s", delivery_id, error)
        was_last_try = delivery.tries >= len(RETRY_DELAYS)
        this_delivery.update(error=_describe(error), due_at=None if was_last_try else retry_at)
    else:
        this_delivery.update(sent_at=timezone.now(), due_at=None, error="")


def _send(delivery: Delivery, alert_settings: AlertSettings) -> None:
    if delivery.email == WEBHOOK:
        webhooks.post(delivery, alert_settings)
    else:
        mail.send("alerts/mail/alert", [delivery.email], delivery.alert.content, html=True)


def _describe(error: Refusal | OSError) -> str:
    """The reason that customers see. A mail server's own error is only for the operator's log."""
    if isinstance(error, Refusal):
        return error.message.for_page()
    return "The mail server did not take it."
