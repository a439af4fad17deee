"""Deciding which alerts an organization's usage calls for. Nothing here saves anything."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from alerts.models import Alert, AlertSettings
from common.dates import month_of
from contracts.models import Contract
from plans.models import Bucket
from usage.metering.finality import final_on
from usage.reporting.forecast import Forecast, live_forecast
from usage.reporting.organization_usage import OrganizationUsage
from usage.reporting.rows import ReportRow


class DueAlert(NamedTuple):
    """The alert is new and unsaved, or an earlier one that had nobody to go to."""

    alert: Alert
    contract: Contract
    row: ReportRow
    forecast: Forecast | None


def due_alerts(
    usage: OrganizationUsage,
    alert_settings: AlertSettings,
    earlier_alerts: Collection[Alert],
    stuck_months: Collection[date] = (),
) -> Iterator[DueAlert]:
    """`earlier_alerts` come from `Alert.objects.for_finding_repeats`."""
    for contract, bucket, day in _open_buckets(usage):
        if any(map(bucket[-1].depends_on, stuck_months)):
            continue
        row = next(row.on(day) for row in bucket if day in row.period)
        alerts = _threshold_alerts(contract, bucket, row, alert_settings.thresholds, usage.today)
        forecast = None
        if alert_settings.on_forecast and row.remaining and day == usage.today:
            forecast = live_forecast(bucket, day)
            if forecast and forecast.passes_on:
                alerts.append(_new_alert(Alert.Kind.FORECAST, contract, row))

        for alert in alerts:
            repeated = [earlier for earlier in earlier_alerts if _is_repeat(alert, earlier, row)]
            if not repeated:
                yield DueAlert(alert, contract, row, forecast)
            elif (
                not alert.unsent_because
                and _reached_nobody(repeated)
                and alert_settings.recipients()
            ):
                yield DueAlert(repeated[0], contract, row, forecast)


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


def _new_alert(kind: str, contract: Contract, row: ReportRow, threshold: int = 0) -> Alert:
    return Alert(
        kind=kind,
        threshold=threshold,
        contract=contract,
        meter=row.meter,
        bucket_start=row.bucket.start,
        limit=row.limit,
    )


def _reached_nobody(alerts: list[Alert]) -> bool:
    """Whether these were meant to be sent, but had no recipient at the time."""
    return not any(alert.unsent_because or alert.deliveries.all() for alert in alerts)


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
        alert = _new_alert(Alert.Kind.THRESHOLD, contract, row, threshold)
        if _was_reached_in_loaded_history(contract, bucket, row, threshold, today):
            alert.unsent_because = "It was reached in a past month, whose usage was loaded later."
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
    if not _is_about_same_bucket(alert, earlier, row):
        return False
    threshold = 100 if alert.kind == Alert.Kind.FORECAST else alert.threshold
    used_then = Decimal(earlier.content["data"]["used"]) - row.overage_before_raise
    fell_back_under = alert.limit > earlier.limit and 100 * used_then < threshold * alert.limit
    return not fell_back_under


def _is_about_same_bucket(alert: Alert, earlier: Alert, row: ReportRow) -> bool:
    """A monthly bucket may have begun under the contract before."""
    if earlier.meter_id != alert.meter_id or not (earlier.contract and earlier.bucket_start):
        return False
    if (earlier.contract_id, earlier.bucket_start) == (alert.contract_id, alert.bucket_start):
        return True
    is_same_month = month_of(earlier.bucket_start) == row.period.month
    return row.is_shared and earlier.contract.bucket == Bucket.MONTH and is_same_month
