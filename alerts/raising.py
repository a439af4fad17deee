"""Deciding which alerts an organization's usage calls for, and saving them."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import groupby

from django.db import transaction
from django.db.models import Exists, OuterRef, Q

from accounts.locking import locked
from accounts.models import Organization
from alerts import content
from alerts.models import Alert, AlertSettings, Delivery
from common.dates import month_end, month_of
from common.vendor_webhook import record_webhook_events
from contracts.models import Contract
from plans.models import Bucket
from usage.metering.finality import final_on
from usage.models import CountAttempt, LastUpdate, RecountRequest
from usage.reporting.forecast import live_forecast
from usage.reporting.organization_usage import OrganizationUsage
from usage.reporting.rows import ReportRow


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
        alert_settings = AlertSettings.for_organization(organization)
        for contract, bucket, day in _open_buckets(usage):
            if not any(map(bucket[-1].depends_on, stuck_months)):
                _raise_for_bucket(contract, bucket, day, alert_settings, now)


@transaction.atomic
def raise_test_alert(alert_settings: AlertSettings, now: datetime) -> None:
    alert = Alert(kind=Alert.Kind.TEST, content=content.for_test(alert_settings.organization))
    _save_with_deliveries(alert, alert_settings, now)


def _open_buckets(usage: OrganizationUsage) -> Iterator[tuple[Contract, list[ReportRow], date]]:
    """The buckets that are running, or have ended but are not final, each with its latest day.

    Newer contracts come first. Where two share a month, the alert is then the current one's.
    """
    today = usage.today
    for contract in reversed(usage.signed_contracts):
        if contract.start > today or _becomes_final_on(contract, contract.end) < today:
            continue
        rows = usage.rows([contract])
        for _, group in groupby(rows, lambda row: (row.meter, row.bucket)):
            bucket = list(group)
            span = bucket[0].bucket
            is_open = not bucket[-1].is_final and _becomes_final_on(contract, span.end) >= today
            if today in span or (span.end < today and is_open):
                yield contract, bucket, min(today, span.end)


def _becomes_final_on(contract: Contract, day: date) -> date:
    """When this day's month becomes final."""
    return final_on(month_of(day), contract.terms.on(day).plan_copy.adjustment_days)


def _raise_for_bucket(
    contract: Contract,
    bucket: Sequence[ReportRow],
    day: date,
    alert_settings: AlertSettings,
    now: datetime,
) -> None:
    today = now.date()
    row = next(row.on(day) for row in bucket if day in row.period)
    alerts = _threshold_alerts(contract, bucket, row, alert_settings.thresholds, today)
    if alert_settings.on_forecast and row.remaining and day == today:
        forecast = live_forecast(bucket, today)
        if forecast and forecast.passes_on:
            forecast_content = content.for_forecast(contract, row, forecast, today)
            alerts.append(Alert(kind=Alert.Kind.FORECAST, content=forecast_content))
    if not alerts:
        return

    earlier_alerts = _earlier_alerts(contract, row)
    for alert in alerts:
        alert.contract = contract
        alert.meter = row.meter
        alert.bucket_start = row.bucket.start
        alert.limit = row.limit
        repeated = [earlier for earlier in earlier_alerts if _is_repeat(alert, earlier, row)]
        if not repeated:
            _save_with_deliveries(alert, alert_settings, now)
            if not alert.unsent_because:
                record_webhook_events([(alert.event_type, alert.event_data)])
        elif not alert.unsent_because and alert_settings.recipients() and _reached_nobody(repeated):
            repeated[0].content = alert.content
            _save_with_deliveries(repeated[0], alert_settings, now)


def _earlier_alerts(contract: Contract, row: ReportRow) -> list[Alert]:
    """Those of the row's bucket. A monthly bucket may have begun under the contract before."""
    same_bucket = Q(contract=contract, bucket_start=row.bucket.start)
    if row.is_shared:
        days = (row.period.month, month_end(row.period.month))
        same_bucket |= Q(contract__bucket=Bucket.MONTH, bucket_start__range=days)
    return list(contract.organization.alerts.filter(same_bucket, meter=row.meter))


def _reached_nobody(alerts: list[Alert]) -> bool:
    """Whether these were meant to be sent, but had no recipient at the time."""
    return not any(alert.unsent_because or alert.deliveries.exists() for alert in alerts)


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
    first = next((each for each in same_limit if _has_reached(each, threshold)), row)
    is_final = first.is_final or _becomes_final_on(contract, first.period.end) < today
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
