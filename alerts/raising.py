"""Saving the alerts that an organization's usage calls for, each with its deliveries."""

from datetime import date, datetime

from django.db import transaction
from django.db.models import Exists, OuterRef

from accounts.locking import locked
from accounts.models import Organization
from alerts import content
from alerts.buckets import REVISION_IS_NEWS_FOR, watched_buckets
from alerts.deciding import DueAlert, due_alerts
from alerts.models import Alert, AlertSettings, Delivery
from alerts.reviewing import review_alerts
from common.dates import month_of
from common.sending.vendor_webhook import record_webhook_events
from usage.models import CountAttempt, LastUpdate, RecountRequest, Revision
from usage.reporting.organization_usage import OrganizationUsage


def raise_alerts(organization: Organization, now: datetime) -> None:
    """Saves each alert that the usage calls for, unless it is a repeat."""
    today = now.date()
    with locked(organization):
        requests = RecountRequest.objects.for_organization(organization)
        earlier = requests.filter(month__lt=month_of(today))
        failing = CountAttempt.objects.failing().filter(app=OuterRef("app"))
        if earlier.exclude(Exists(failing)).exists():
            return  # Those months are about to be counted, and old usage could be taken for new.
        stuck_months = set(earlier.values_list("month", flat=True))
        LastUpdate.objects.filter(organization=organization).update(alerts_checked=True)
        usage = OrganizationUsage(organization, today)
        buckets = [
            bucket
            for bucket in watched_buckets(usage, _revised_months(organization, today))
            if not any(map(bucket.rows[-1].depends_on, stuck_months))
        ]
        review_alerts(organization, buckets, now)
        alert_settings = AlertSettings.for_organization(organization)
        saved = Alert.objects.for_finding_repeats(today).filter(organization=organization)
        # Each alert that is raised can make a later one a repeat, so it is decided again each time.
        while due := next(due_alerts(usage, alert_settings, list(saved.all()), buckets), None):
            _raise(due, alert_settings, now)


@transaction.atomic
def raise_test_alert(alert_settings: AlertSettings, now: datetime) -> None:
    alert = Alert(kind=Alert.Kind.TEST, content=content.for_test(alert_settings.organization))
    _save_with_deliveries(alert, alert_settings, now)


def _revised_months(organization: Organization, today: date) -> set[date]:
    recent = Revision.objects.filter(
        final_month__organization=organization, created_at__date__gte=today - REVISION_IS_NEWS_FOR
    )
    return set(recent.values_list("final_month__month", flat=True))


def _raise(due: DueAlert, alert_settings: AlertSettings, now: datetime) -> None:
    alert, is_new = due.alert, due.alert.pk is None
    if alert.kind == Alert.Kind.FORECAST and due.forecast:
        alert.content = content.for_forecast(due.bucket, due.forecast, now.date())
    else:
        alert.content = content.for_threshold(due.bucket, alert.threshold, now.date())
    _save_with_deliveries(alert, alert_settings, now)
    if is_new and not alert.unsent_because:
        record_webhook_events([(alert.event_type, alert.event_data)])


def _save_with_deliveries(alert: Alert, alert_settings: AlertSettings, now: datetime) -> None:
    alert.organization = alert_settings.organization
    alert.created_at = now
    alert.save()
    if not alert.unsent_because:
        Delivery.objects.bulk_create(
            Delivery(alert=alert, email=recipient, due_at=now)
            for recipient in alert_settings.recipients()
        )
