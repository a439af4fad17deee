"""Asking for months to be counted again, and handing those requests to workers.

A request is saved in the same transaction as the change that calls for it, so none can be lost.
"""

from collections.abc import Iterable
from datetime import date, datetime, timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef

from accounts.locking import locked, require_lock
from accounts.models import App
from common.dates import add_months, month_of
from usage.causes import Cause, CauseCode
from usage.metering.balance_months import months_carried_into, with_balance_meters
from usage.models import (
    AppMonth,
    BalanceFile,
    CountAttempt,
    DailyUsage,
    EventFile,
    RecountRequest,
    ReportedFigure,
    UsageImport,
)

REDISPATCH_AFTER = timedelta(seconds=40)
IDS_PER_QUERY = 5000  # SQLite limits the number of parameters in a query.


def request_recount(app_months: Iterable[AppMonth], cause: Cause) -> set[AppMonth]:
    """Returns the months that now wait: these and, for an app with balances, the later ones."""
    wanted = set(app_months)
    apps = App.objects.filter(pk__in={app_id for app_id, _ in wanted})
    require_lock(*apps.organization_ids())
    wanted |= months_carried_into(wanted)

    same_cause = {"cause_code": cause.code, "import_number": cause.import_number}
    # A request that no count has claimed yet will cover this change too.
    unclaimed = RecountRequest.objects.filter(app__in=apps, claimed=False, **same_cause)
    RecountRequest.objects.bulk_create(
        RecountRequest(app_id=app_id, month=month, **same_cause)
        for app_id, month in wanted.difference(unclaimed.app_months())
    )
    return wanted


def request_new_month(today: date) -> None:
    """Requests this month's count for apps with balances, which have usage without new events."""
    month = month_of(today)
    apps = (
        with_balance_meters(App.objects.filter(balance_files__isnull=False))
        .exclude(balance_files__month=month)
        .exclude(recount_requests__month=month)
    )
    for app_id, organization_id in set(apps.values_list("pk", "organization")):
        with locked(organization_id):
            request_recount([AppMonth(app_id, month)], Cause(CauseCode.NEW_MONTH))


@transaction.atomic
def months_to_dispatch(now: datetime) -> list[AppMonth]:
    """The months to send a task for, which this marks as dispatched.

    A month is given again only when its task seems to be lost, so that the queue stays short.
    """
    held = CountAttempt.objects.held().filter(app=OuterRef("app"), month=OuterRef("month"))
    due = RecountRequest.objects.filter(~Exists(held))
    # A time far in the future was written by a wrong clock, and must not hold a month up.
    due = due.exclude(dispatched_at__range=(now - REDISPATCH_AFTER, now + REDISPATCH_AFTER))
    # Skipping locked rows means that this never waits, so it needs no organization's lock.
    requests = list(due.order_by("month", "app_id").select_for_update(skip_locked=True))
    ids = [request.pk for request in requests]
    for start in range(0, len(ids), IDS_PER_QUERY):
        some_ids = ids[start : start + IDS_PER_QUERY]
        RecountRequest.objects.filter(pk__in=some_ids).update(dispatched_at=now)
    return list(dict.fromkeys(AppMonth(request.app_id, request.month) for request in requests))


def months_with_inputs(**filters: object) -> set[AppMonth]:
    """The app-months that have events or reported figures."""
    return {
        *EventFile.objects.filter(**filters).app_months(),
        *ReportedFigure.objects.filter(**filters).app_months(),
    }


def months_with_any_data(**filters: object) -> set[AppMonth]:
    """The app-months that have events, reported figures or the result of a count."""
    return {
        *months_with_inputs(**filters),
        *BalanceFile.objects.filter(**filters).app_months(),
        *DailyUsage.objects.filter(**filters).app_months(),
    }


def following_months(files: Iterable[EventFile]) -> set[AppMonth]:
    """The months after these files' own, whose first days may hold duplicates of their ids."""
    following = {
        AppMonth(file.app_id, add_months(file.month, 1)) for file in files if file.rows_with_id
    }
    return following & months_with_inputs(app__in={app_id for app_id, _ in following})


def months_changed_by(usage_import: UsageImport) -> set[AppMonth]:
    own_months = months_with_inputs(source__usage_import=usage_import)
    return own_months | following_months(EventFile.objects.from_import(usage_import))
