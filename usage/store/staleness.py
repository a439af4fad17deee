"""Noting what must be counted again. Mark in the transaction that makes the change."""

from collections.abc import Iterable
from datetime import date

from usage.models import EventFile, ReportedFigure, StaleMark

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


def stale_months(**filters: object) -> list[AppMonth]:
    marks = StaleMark.objects.filter(**filters).order_by("month", "app_id")
    return list(marks.values_list("app", "month").distinct())
