"""Deciding which alerts are due, and recording them with their deliveries."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import Any

from django.db import transaction

from accounts.models import Organization, Role
from common.dates import month_of
from contracts.models import Contract, Status
from usage.alerts import content
from usage.metering.finality import final_on
from usage.models import Alert, AlertSettings, Delivery, Refresh, StaleMark
from usage.reporting.account import Account
from usage.reporting.forecast import live_forecast
from usage.reporting.report import Row


def unchecked_organizations() -> list[int]:
    return list(Refresh.objects.filter(alerts_checked=False).values_list("pk", flat=True))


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
            key = {
                "contract": contract,
                "meter": bucket[0].meter,
                "bucket_start": bucket[0].bucket.start,
            }
            recorded = set(organization.alerts.filter(**key).values_list("kind", "threshold"))
            for kind, threshold, said in _due(contract, bucket, wishes, today):
                if (kind, threshold) not in recorded:
                    record(wishes, now, kind=kind, threshold=threshold, content=said, **key)


def record(wishes: AlertSettings, now: datetime, **fields: Any) -> None:
    alert = Alert.objects.create(organization=wishes.organization, created_at=now, **fields)
    if alert.content:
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


def _due(
    contract: Contract, bucket: Sequence[Row], wishes: AlertSettings, today: date
) -> Iterator[tuple[str, int, dict[str, Any] | None]]:
    row = next(row for row in bucket if today in row.period)
    for threshold in sorted(wishes.thresholds):
        reached = (r for r in bucket if r.cumulative and 100 * r.cumulative >= threshold * r.limit)
        if (first := next(reached, None)) and first.period.start <= today:
            # Reached in a closed month that late data never revised: that is loaded history.
            closed = final_on(first.period.month, contract.adjustment_days) <= today
            is_history = closed and not any(r.corrections for r in bucket)
            said = None if is_history else content.reached(contract, row, threshold, today)
            yield Alert.Kind.THRESHOLD, threshold, said
    if wishes.on_forecast and row.cumulative < row.limit:
        forecast = live_forecast(bucket, today)
        if forecast and forecast.passes_on:
            yield Alert.Kind.FORECAST, 0, content.heading_over(contract, row, forecast, today)
