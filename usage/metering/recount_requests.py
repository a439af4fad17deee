"""Noting what must be counted again. Mark in the transaction that makes the change."""

from collections.abc import Iterable
from datetime import date

from django.db import transaction
from django.db.models import Max

from accounts.models import App, Organization
from common.dates import add_months, month_of, months_between, utc_today
from plans.models import Meter
from usage.models import Balance, DailyUsage, EventFile, Import, ReportedFigure, StaleMark

AppMonth = tuple[int, date]


@transaction.atomic
def mark_stale(app_months: Iterable[AppMonth], cause: str) -> set[AppMonth]:
    """Returns what it marked: for an app with balances, every later month too."""
    stale = set(app_months)
    apps = App.objects.filter(pk__in={app for app, _ in stale})
    Organization.lock(apps.values_list("organization", flat=True))
    carrying = apps.filter(organization__contracts__allowances__meter__kind=Meter.Kind.BALANCE)
    for app, carried_to in carrying.values_list("pk").annotate(Max("balances__month")):
        months = [month for app_id, month in stale if app_id == app]
        # Months that were never opened are counted on the way.
        first = min(*months, add_months(carried_to, 1)) if carried_to else min(months)
        last = max(*months, utc_today(), carried_to or first)
        stale |= {(app, month) for month in months_between(first, last)}
    new = stale.difference(stale_months(app__in=apps, cause=cause, taken=False))
    StaleMark.objects.bulk_create(StaleMark(app_id=a, month=m, cause=cause) for a, m in new)
    return stale


def open_month(today: date) -> None:
    """Balances go on through a month without events, so each new month must be counted."""
    month = month_of(today)
    unopened = (
        App.objects.filter(balances__isnull=False)
        .filter(organization__contracts__allowances__meter__kind=Meter.Kind.BALANCE)
        .exclude(balances__month=month)
        .exclude(stale_marks__month=month)
    )
    for app in set(unopened.values_list("pk", flat=True)):
        mark_stale([(app, month)], "balances carried forward")


def stored_months(**filters: object) -> set[AppMonth]:
    """Every app-month that holds events or ready-made figures."""
    return {
        app_month
        for rows in (EventFile.objects.all(), ReportedFigure.objects.all())
        for app_month in rows.filter(**filters).order_by().values_list("app", "month").distinct()
    }


def known_months(**filters: object) -> set[AppMonth]:
    """Those, and every app-month that has been counted."""
    return stored_months(**filters).union(
        Balance.objects.filter(**filters).values_list("app", "month"),
        DailyUsage.objects.filter(**filters).values_list("app", "month"),
    )


def with_following(files: Iterable[EventFile]) -> set[AppMonth]:
    """An id near a month's end can turn events of the next month into copies."""
    following = {(file.app_id, add_months(file.month, 1)) for file in files if file.rows_with_id}
    return following & stored_months(app__in={app for app, _ in following})


def months_changed_by(batch: Import) -> set[AppMonth]:
    files = EventFile.objects.filter(source__batch=batch)
    return stored_months(source__batch=batch) | with_following(files)


def stale_months(**filters: object) -> list[AppMonth]:
    marks = StaleMark.objects.filter(**filters).order_by("month", "app_id")
    return list(marks.values_list("app", "month").distinct())
