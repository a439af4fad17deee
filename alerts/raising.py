"""Deciding which alerts an organization's usage calls for, and saving them."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import Exists, OuterRef

from accounts.locking import locked
from accounts.models import Organization
from alerts import content
from alerts.models import Alert, AlertSettings, Delivery
from common.dates import month_of
from contracts.models import Contract
from usage.metering.finality import final_on
from usage.models import CountAttempt, LastUpdate, RecountRequest
from usage.reporting.forecast import live_forecast
from usage.reporting.organization_usage import OrganizationUsage
from usage.reporting.rows import ReportRow


def raise_alerts(organization: Organization, now: datetime) -> None:
    """Saves each alert that the current contract's usage calls for, unless it is a repeat."""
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
        contract = usage.current_contract
        if contract is None:
            return
        alert_settings = AlertSettings.for_organization(organization)
        for bucket in usage.running_buckets():
            if not any(map(bucket[-1].depends_on, stuck_months)):
                _raise_for_bucket(contract, bucket, alert_settings, now)


@transaction.atomic
def raise_test_alert(alert_settings: AlertSettings, now: datetime) -> None:
    alert = Alert(kind=Alert.Kind.TEST, content=content.for_test(alert_settings.organization))
    _save_with_deliveries(alert, alert_settings, now)


def _raise_for_bucket(
    contract: Contract, bucket: Sequence[ReportRow], alert_settings: AlertSettings, now: datetime
) -> None:
    today = now.date()
    row = next(row.on(today) for row in bucket if today in row.period)
    alerts = _threshold_alerts(contract, bucket, row, alert_settings.thresholds, today)
    if alert_settings.on_forecast and row.remaining:
        forecast = live_forecast(bucket, today)
        if forecast and forecast.passes_on:
            forecast_content = content.for_forecast(contract, row, forecast, today)
            alerts.append(Alert(kind=Alert.Kind.FORECAST, content=forecast_content))

    earlier_alerts = list(
        Alert.objects.filter(contract=contract, meter=row.meter, bucket_start=row.bucket.start)
    )
    for alert in alerts:
        alert.contract = contract
        alert.meter = row.meter
        alert.bucket_start = row.bucket.start
        alert.limit = row.limit
        if not any(_is_repeat(alert, earlier, row) for earlier in earlier_alerts):
            _save_with_deliveries(alert, alert_settings, now)


def _threshold_alerts(
    contract: Contract,
    bucket: Sequence[ReportRow],
    row: ReportRow,
    thresholds: Sequence[int],
    today: date,
) -> list[Alert]:
    """An unsaved alert for each threshold that today's row has reached. At most one is sent."""
    reached = [threshold for threshold in sorted(thresholds) if _has_reached(row, threshold)]
    alerts = []
    for threshold in reached:
        alert = Alert(
            kind=Alert.Kind.THRESHOLD,
            threshold=threshold,
            content=content.for_threshold(contract, row, threshold, today),
        )
        if _was_reached_in_loaded_history(contract, bucket, row, threshold, today):
            alert.unsent_because = (
                "The month in which it was reached had closed before its usage was counted."
            )
        elif threshold < max(reached):
            alert.unsent_because = "A higher threshold was reached at the same time."
        alerts.append(alert)
    return alerts


def _has_reached(row: ReportRow, threshold: int) -> bool:
    return row.used_of_limit > 0 and 100 * row.used_of_limit >= threshold * row.limit


def _was_reached_in_loaded_history(
    contract: Contract, bucket: Sequence[ReportRow], row: ReportRow, threshold: int, today: date
) -> bool:
    """Whether the threshold was reached in a month that is final, with no revision since.

    Loading April's usage for the first time in June alerts nobody. Late data that revises it does.
    """
    same_limit = (each for each in bucket if each.period < row.period and each.limit == row.limit)
    period = next((each for each in same_limit if _has_reached(each, threshold)), row).period
    adjustment_days = contract.terms.on(period.end).plan_copy.adjustment_days
    is_final = final_on(period.month, adjustment_days) <= today
    return is_final and not any(each.revisions for each in bucket)


def _is_repeat(alert: Alert, earlier: Alert, row: ReportRow) -> bool:
    """An alert goes out once per bucket, unless a higher limit puts usage back under its threshold.

    Say that the 80% alert went out at 85 of 100. If the limit is raised to 200, it goes out again
    at 160. If the limit is raised to 105, it does not, since 85 is over 80% of that too. Usage that
    was over the old limit does not use up the new one.
    """
    if (alert.kind, alert.threshold) != (earlier.kind, earlier.threshold):
        return False
    threshold = 100 if alert.kind == Alert.Kind.FORECAST else alert.threshold
    used_then = Decimal(earlier.content["data"]["used"]) - row.step.overage_before_raise
    fell_back_under = alert.limit > earlier.limit and 100 * used_then < threshold * alert.limit
    return not fell_back_under


def _save_with_deliveries(alert: Alert, alert_settings: AlertSettings, now: datetime) -> None:
    alert.organization = alert_settings.organization
    alert.created_at = now
    alert.save()
    if not alert.unsent_because:
        Delivery.objects.bulk_create(
            Delivery(alert=alert, email=recipient, due_at=now)
            for recipient in alert_settings.recipients()
        )
