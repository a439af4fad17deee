"""Noting what must be counted again. Mark in the transaction that makes the change."""

from collections.abc import Iterable
from datetime import date

from common.dates import add_months
from usage.models import EventFile, Import, ReportedFigure, StaleMark

AppMonth = tuple[int, date]


def mark_stale(app_months: Iterable[AppMonth], cause: str) -> None:
    StaleMark.objects.bulk_create(
        StaleMark(app_id=app_id, month=month, cause=cause) for app_id, month in set(app_months)
    )


def stored_months(**filters: object) -> set[AppMonth]:
    """Every app-month that holds events or ready-made figures."""
    return {
        app_month
        for rows in (EventFile.objects.all(), ReportedFigure.objects.all())
        for app_month in rows.filter(**filters).order_by().values_list("app", "month").distinct()
    }


def months_changed_by(batch: Import) -> set[AppMonth]:
    own = stored_months(source__batch=batch)
    # An id near a month's end can turn events of the next month into copies.
    with_ids = EventFile.objects.filter(source__batch=batch, rows_with_id__gt=0)
    following = {(app, add_months(month, 1)) for app, month in with_ids.values_list("app", "month")}
    return own | (following & stored_months(app__in={app for app, _ in following}))


def stale_months(**filters: object) -> list[AppMonth]:
    marks = StaleMark.objects.filter(**filters).order_by("month", "app_id")
    return list(marks.values_list("app", "month").distinct())
