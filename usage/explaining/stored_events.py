"""What is known of the events behind a period's figure, without reading any event file."""

from datetime import date
from typing import NamedTuple

from django.db.models import QuerySet

from accounts.models import App, Organization
from common.quantities import Quantity
from contracts.periods import Period
from plans.models import Meter
from usage.models import DailyUsage, DuplicateCount, EventFile

MAX_APPS_A_DAY = 3


class MonthDuplicates(NamedTuple):
    """A whole calendar month's stored events, of any name, and how many were duplicates."""

    rows: int
    duplicates: int


class EventDay(NamedTuple):
    day: date
    usage: Quantity
    apps: list[tuple[App, Quantity]]  # Of the apps with events, those that used most on this day.


def duplicates_in(organization: Organization, month: date) -> MonthDuplicates | None:
    """None if an app's month has not been counted yet, or was counted by an earlier release."""
    apps = _apps_with_events(organization, month)
    counts = DuplicateCount.objects.filter(app__in=apps, month=month)
    pairs = list(counts.values_list("rows", "duplicates"))
    if not pairs or len(pairs) != apps.count():
        return None
    return MonthDuplicates(*map(sum, zip(*pairs, strict=True)))


def event_days(
    organization: Organization, meter: Meter, period: Period, today: date
) -> list[EventDay]:
    """The period's days up to today, or none if the month has no events."""
    apps = list(_apps_with_events(organization, period.month))
    if not apps:
        return []
    days_by_app = usage_by_app_and_day(organization, meter, period)
    days = []
    for index, day in enumerate(period.dates()):
        usage = sum(each[index] for each in days_by_app.values())
        by_app = [(app, days_by_app[app][index] if app in days_by_app else 0) for app in apps]
        if usage:  # An app that added nothing does not explain the day's figure.
            by_app = [(app, own) for app, own in by_app if own]
        by_app.sort(key=lambda pair: pair[1], reverse=True)
        if day <= today or usage:
            days.append(EventDay(day, usage, by_app[:MAX_APPS_A_DAY]))
    return days


def usage_by_app_and_day(
    organization: Organization, meter: Meter, period: Period
) -> dict[App, list[Quantity]]:
    """For each app with usage in the month, its usage on each day of the period."""
    usage = DailyUsage.objects.billable().for_organization(organization)
    usage = usage.filter(meter=meter, month=period.month).order_by("app__name")
    return {
        each.app: each.days[period.day_slice] for each in usage.select_related("app").defer("tally")
    }


def _apps_with_events(organization: Organization, month: date) -> QuerySet[App]:
    """The billable apps that have stored events in this month."""
    files = EventFile.objects.for_organization(organization).filter(month=month)
    return organization.apps.filter(pk__in=files.values("app")).exclude(
        not_billable_from__lte=month
    )
