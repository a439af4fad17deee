"""Deciding which alerts an organization's usage calls for. Nothing here saves anything."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from alerts.buckets import WatchedBucket, becomes_final_on, watched_buckets
from alerts.models import Alert, AlertSettings
from common.quantities import Quantity
from contracts.models import Contract
from usage.reporting.forecast import Forecast, live_forecast
from usage.reporting.organization_usage import OrganizationUsage
from usage.reporting.rows import ReportRow

OUTRANKED = "A higher threshold was reached at the same time."


class DueAlert(NamedTuple):
    """The alert is new and unsaved, or an earlier one that had nobody to go to."""

    alert: Alert
    bucket: WatchedBucket
    forecast: Forecast | None


def due_alerts(
    usage: OrganizationUsage,
    alert_settings: AlertSettings,
    earlier_alerts: Collection[Alert],
    buckets: Iterable[WatchedBucket] | None = None,
) -> Iterator[DueAlert]:
    """`earlier_alerts` come from `for_finding_repeats`. `buckets` are by default the open ones."""
    today = usage.today
    for bucket in watched_buckets(usage) if buckets is None else buckets:
        if not bucket.is_open and not bucket.was_taken_over_by_late_usage(today):
            continue
        alerts = _threshold_alerts(bucket, alert_settings.thresholds, today)
        forecast = passing_forecast(bucket, today) if alert_settings.on_forecast else None
        if forecast:
            alerts.append(_new_alert(Alert.Kind.FORECAST, bucket.contract, bucket.row))

        for alert in alerts:
            repeated = [each for each in earlier_alerts if _is_repeat(alert, each, bucket)]
            if not repeated:
                yield DueAlert(alert, bucket, forecast)
            elif (
                not alert.unsent_because
                and _reached_nobody(repeated)
                and alert_settings.recipients()
            ):
                yield DueAlert(repeated[0], bucket, forecast)


def passing_forecast(bucket: WatchedBucket, today: date) -> Forecast | None:
    """The forecast, if the limit is not yet reached but is expected to be passed."""
    if not bucket.row.remaining or today not in bucket.row.bucket:
        return None
    forecast = live_forecast(bucket.rows, today)
    return forecast if forecast and forecast.passes_on else None


def reaches(used: Quantity, threshold: int, limit: int) -> bool:
    return used > 0 and 100 * used >= threshold * limit


def still_covers(alert: Alert, row: ReportRow) -> bool:
    """An alert goes out once per bucket, unless a higher limit puts usage back under its threshold.

    Say that the 80% alert went out at 80 of 100, and usage has since come to 94. If the limit is
    raised to 200, it goes out again at 160. If the limit is raised to 110, it does not, since 94
    is over 80% of that too. Usage that was over the old limit does not use up the new one.
    """
    threshold = 100 if alert.kind == Alert.Kind.FORECAST else alert.threshold
    used_of_limit = alert.used - row.overage_before_raise
    return row.limit <= alert.limit or reaches(used_of_limit, threshold, row.limit)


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


def _threshold_alerts(bucket: WatchedBucket, thresholds: Sequence[int], today: date) -> list[Alert]:
    """An unsaved alert for each threshold that today's row has reached. At most one is sent."""
    reached = [threshold for threshold in sorted(thresholds) if _has_reached(bucket.row, threshold)]
    alerts = []
    for threshold in reached:
        alert = _new_alert(Alert.Kind.THRESHOLD, bucket.contract, bucket.row, threshold)
        if _was_reached_in_loaded_history(bucket, threshold, today):
            alert.unsent_because = "It was reached in a past month, whose usage was loaded later."
        elif threshold < max(reached):
            alert.unsent_because = OUTRANKED
        alerts.append(alert)
    return alerts


def _has_reached(row: ReportRow, threshold: int) -> bool:
    return reaches(row.used_of_limit, threshold, row.limit)


def _was_reached_in_loaded_history(bucket: WatchedBucket, threshold: int, today: date) -> bool:
    """Whether the threshold was reached in a month that is final, with no revision since.

    Loading April's usage for the first time in June alerts nobody. Late data that revises it does.
    """
    row, rows = bucket.row, bucket.rows
    same_limit = (each for each in rows if each.period < row.period and each.limit == row.limit)
    first = next((each for each in same_limit if _has_reached(each, threshold)), row)
    is_final = first.is_final or becomes_final_on(bucket.contract, first.period.end) < today
    return is_final and not any(each.revisions for each in rows)


def _is_repeat(alert: Alert, earlier: Alert, bucket: WatchedBucket) -> bool:
    is_same_alert = (alert.kind, alert.threshold) == (earlier.kind, earlier.threshold)
    return is_same_alert and bucket.is_subject_of(earlier) and still_covers(earlier, bucket.row)
