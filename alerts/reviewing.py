"""Keeping earlier alerts in step with the usage, since they decide which new ones are repeats."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal

from django.db.models import Max

from accounts.models import Organization
from alerts.buckets import WatchedBucket
from alerts.deciding import OUTRANKED, passing_forecast, reaches, still_covers
from alerts.models import Alert
from usage.models import UsageImport


def review_alerts(
    organization: Organization, buckets: Sequence[WatchedBucket], now: datetime
) -> None:
    """Withdraws each alert that an undo has made untrue, and notes the usage that others cover."""
    undone = UsageImport.objects.filter(undone_for=organization)
    last_undo = undone.aggregate(at=Max("undone_at"))["at"]
    for alert in organization.alerts.for_finding_repeats(now.date()):
        bucket = next((each for each in buckets if each.is_subject_of(alert)), None)
        if bucket is None:
            continue
        if last_undo and alert.created_at < last_undo and _is_untrue(alert, bucket, now.date()):
            _withdraw(alert, now)
        elif alert.used != bucket.row.cumulative and still_covers(alert, bucket.row):
            Alert.objects.filter(pk=alert.pk).update(last_used=bucket.row.cumulative)


def _is_untrue(alert: Alert, bucket: WatchedBucket, today: date) -> bool:
    row = bucket.row
    if alert.kind == Alert.Kind.FORECAST:
        has_fallen = row.cumulative < Decimal(alert.content["data"]["used"])
        return has_fallen and bool(row.remaining) and not passing_forecast(bucket, today)
    # An alert from before a raise is judged by the limit that it told of.
    used = row.cumulative if alert.limit < row.limit else row.used_of_limit
    return not reaches(used, alert.threshold, alert.limit)


def _withdraw(alert: Alert, now: datetime) -> None:
    """The lower thresholds that it outranked go with it, since nobody has been told of those."""
    outranked = Alert.objects.filter(
        contract=alert.contract_id,
        meter=alert.meter_id,
        bucket_start=alert.bucket_start,
        created_at=alert.created_at,
        threshold__lt=alert.threshold,
        unsent_because=OUTRANKED,
    )
    (outranked | Alert.objects.filter(pk=alert.pk)).update(withdrawn_at=now)
