"""Deciding which alerts are due, and recording them with their deliveries."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import Any

from django.db import transaction

from accounts.models import Organization, Role
from alerts import content
from common.dates import month_of
from contracts.models import Contract, Status
from usage.metering.finality import final_on
from usage.models import Alert, AlertSettings, Delivery, Refresh, StaleMark
from usage.reporting.forecast import live_forecast
from usage.reporting.organization_usage import Account
from usage.reporting.report import Row


def unchecked_organizations(**filters: object) -> list[int]:
    unchecked = Refresh.objects.filter(alerts_checked=False, **filters)
    return list(unchecked.values_list("pk", flat=True))


@transaction.atomic
def raise_alerts(organization: Organization, now: datetime) -> None:
    Organization.lock([organization.pk])
    today = now.date()
    if StaleMark.objects.filter(app__organization=organization, month__lt=month_of(today)).exists():
        return  # Half-counted history would look like news.
    Refresh.objects.filter(organization=organization).update(alerts_checked=True)
    account, wishes = Account(organization, today), AlertSettings.of(organization)
    for contract in account.having(Status.CURRENT):
        for bucket in account.running_buckets(contract, today):
            row = next(row for row in bucket if today in row.period)
            key = {"contract": contract, "meter": row.meter, "bucket_start": row.bucket.start}
            earlier = list(organization.alerts.filter(**key))
            for alert in _due(contract, bucket, row, wishes, today):
                if not any(_stands_for(old, alert, row) for old in earlier):
                    record(wishes, now, limit=row.limit, **alert, **key)


def record(wishes: AlertSettings, now: datetime, **fields: Any) -> None:
    alert = Alert.objects.create(organization=wishes.organization, created_at=now, **fields)
    if not alert.unsent_because:
        Delivery.objects.bulk_create(
            Delivery(alert=alert, email=to, due_at=now) for to in recipients(wishes)
        )


def recipients(wishes: AlertSettings) -> list[str]:
    """Email addresses, and a blank for the webhook."""
    wanted = {Role.ADMIN: wishes.to_admins, Role.MANAGER: wishes.to_managers}
    members = wishes.organization.memberships.filter(
        role__in=[role for role in wanted if wanted[role]]
    )
    return list(
        dict.fromkeys(
            [
                *members.values_list("user__email", flat=True),
                *wishes.others,
                *([""] if wishes.webhook_url else []),
            ]
        )
    )


def _stands_for(old: Alert, new: dict[str, Any], row: Row) -> bool:
    """An alert goes out once, unless a higher limit has since put its threshold ahead again."""
    if (old.kind, old.threshold) != (new["kind"], new["threshold"]):
        return False
    ahead_again = (old.threshold or 100) * row.limit > 100 * old.content["data"]["used"]
    return not (row.limit > old.limit and ahead_again)


def _due(
    contract: Contract, bucket: Sequence[Row], row: Row, wishes: AlertSettings, today: date
) -> Iterator[dict[str, Any]]:
    reached = [t for t in sorted(wishes.thresholds) if _has_reached(row, t)]
    for threshold in reached:
        first = next(earlier for earlier in bucket if _has_reached(earlier, threshold))
        closed = final_on(first.period.month, contract.adjustment_days) <= today
        because = ""
        if closed and not any(earlier.corrections for earlier in bucket):
            because = "The month in which it was reached had closed before its usage was counted."
        elif threshold < reached[-1]:
            because = "A higher threshold was reached at the same time."
        said = content.reached(contract, row, threshold, today)
        yield {
            "kind": Alert.Kind.THRESHOLD,
            "threshold": threshold,
            "content": said,
            "unsent_because": because,
        }
    if wishes.on_forecast and row.cumulative < row.limit:
        forecast = live_forecast(bucket, today)
        if forecast and forecast.passes_on:
            said = content.heading_over(contract, row, forecast, today)
            yield {"kind": Alert.Kind.FORECAST, "threshold": 0, "content": said}


def _has_reached(row: Row, threshold: int) -> bool:
    return bool(row.cumulative) and 100 * row.cumulative >= threshold * row.limit
