"""Sending mail and webhooks that must not be lost: alerts, invoices, and staff's daily mail.

Each is a row, saved in the same transaction as its cause. A receiver gets it at least once. A crash
in mid-send can repeat it, with the same `key`.
"""

import logging
from datetime import timedelta

from celery import shared_task
from django.apps import apps
from django.db.models import F
from django.db.models.functions import Greatest
from django.utils import timezone

from common.errors import Refusal
from common.models import (
    NO_LONGER_WANTED,
    BaseDelivery,
    HasWebhook,
    NoLongerWantedError,
    WebhookGone,
)
from common.queue import enqueue
from common.sending import mail

logger = logging.getLogger(__name__)

# The wait after the first failed try, after the second, and so on. The ninth try is the last.
RETRY_DELAYS = [timedelta(minutes=minutes) for minutes in (1, 5, 30, 120, 300, 600, 1440, 1440)]


def delivery_models() -> list[type[BaseDelivery]]:
    return [model for model in apps.get_models() if issubclass(model, BaseDelivery)]


def dispatch_deliveries() -> None:
    """Sends a task for each delivery that is due."""
    for label, pk in _due():
        if not enqueue(deliver, label, pk):
            break


def deliver_due() -> None:
    """Tries every due delivery in this process, without a worker."""
    for label, pk in _due():
        deliver(label, pk)


def retry_failing_now() -> None:
    """Gives each failing delivery an extra try, which does not count as one of its nine.

    A person has said that the fault is mended, so receivers' pauses end too.
    """
    now = timezone.now()
    for settings_model in HasWebhook.__subclasses__():
        settings_model._meta.base_manager.update(webhook_paused_until=None)
    one_fewer = Greatest(F("tries") - 1, 0)  # A pause may have put off the last extra try.
    for model in delivery_models():
        model.objects.failing().filter(due_at__gt=now).update(due_at=now, tries=one_fewer)
    dispatch_deliveries()


@shared_task
def deliver(model_label: str, pk: int) -> None:
    """Makes one try, if the delivery is due."""
    this_delivery = apps.get_model(model_label).objects.filter(pk=pk)
    still_due = this_delivery.due()
    delivery = still_due.first()
    if delivery is None:
        return
    paused_until = delivery.paused_until()
    if paused_until and paused_until > timezone.now():
        still_due.update(due_at=paused_until)
        return

    # The next try is scheduled before this one is made, so a crash while sending loses nothing.
    retry_at = timezone.now() + RETRY_DELAYS[min(delivery.tries, len(RETRY_DELAYS) - 1)]
    if not still_due.update(tries=delivery.tries + 1, due_at=retry_at):
        return  # Another worker has just taken it.

    try:
        delivery.send()
    except NoLongerWantedError:
        this_delivery.update(due_at=None, error=NO_LONGER_WANTED)
    except WebhookGone as gone:
        waiting = delivery.to_same_webhook().exclude(due_at=None)
        waiting.update(due_at=None, error=gone.message.for_page())
    except (Refusal, OSError) as error:
        logger.warning("%s %s could not be sent: %s", model_label, pk, error)
        why = error.message if isinstance(error, Refusal) else mail.describe_failure(error)
        was_last_try = delivery.tries >= len(RETRY_DELAYS)
        retry_at = max(retry_at, delivery.paused_until() or retry_at)
        this_delivery.update(error=why.for_page(), due_at=None if was_last_try else retry_at)
    else:
        this_delivery.update(sent_at=timezone.now(), due_at=None, error="")


def _due() -> list[tuple[str, int]]:
    return [
        (model._meta.label, pk)
        for model in delivery_models()
        for pk in model.objects.due().values_list("pk", flat=True)
    ]
