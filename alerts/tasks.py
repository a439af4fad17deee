"""Celery tasks. Each finds its work in the database, so a lost or repeated message does no harm."""

from celery import shared_task
from django.utils import timezone

from accounts.models import Organization
from alerts.raising import raise_alerts
from common.queue import enqueue_each
from common.sending.deliveries import dispatch_deliveries
from usage.models import LastUpdate


@shared_task
def check_alerts(organization_id: int) -> None:
    raise_alerts(Organization.objects.get(pk=organization_id), timezone.now())
    dispatch_deliveries()


def dispatch_alerts() -> None:
    """Sends a task for each organization with unchecked figures, and for each due delivery."""
    unchecked = LastUpdate.objects.unchecked_for_alerts()
    enqueue_each(check_alerts, unchecked.values_list("organization", flat=True))
    dispatch_deliveries()
