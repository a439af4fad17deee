"""Which months are counted for an app with balances, where each starts from the one before.

A balance has a figure in every month, with or without events. Long before the first contract, no
page shows that figure. There, only months with events or totals are counted, and the balance passes
over the rest. So an event in 1990 costs one count, and not one for each month since.
"""

from collections import defaultdict
from collections.abc import Collection
from datetime import date

from django.db.models import Max, Min, QuerySet

from accounts.models import App
from common.dates import add_months, month_of, months_between, utc_today
from usage.metering.kinds import KINDS
from usage.models import AppMonth, BalanceFile, RecountRequest

# Pages and forecasts set a contract's usage, and today's, beside that of up to a year earlier.
MONTHS_COMPARED = 12


def with_balance_meters(apps: QuerySet[App]) -> QuerySet[App]:
    kinds = [code for code, kind in KINDS.items() if kind.carries_forward]
    return apps.filter(organization__contracts__allowances__meter__kind__in=kinds)


def months_carried_into(changed: Collection[AppMonth]) -> set[AppMonth]:
    """The months whose balances must be counted again, because these months have changed."""
    changed_by_app = _by_app(changed)
    first_shown = _first_months_shown(App.objects.filter(pk__in=changed_by_app))
    files = BalanceFile.objects.filter(app__in=first_shown)
    last_counted = dict(files.values_list("app").annotate(Max("month")))
    found: set[AppMonth] = set()
    for app_id, shown_from in first_shown.items():
        first, last = min(changed_by_app[app_id]), max(*changed_by_app[app_id], utc_today())
        if app_id in last_counted:
            # Each month starts from the one before, so uncounted months in between count too.
            first = min(first, add_months(last_counted[app_id], 1))
            last = max(last, last_counted[app_id])
        found.update(
            AppMonth(app_id, each) for each in months_between(max(first, shown_from), last)
        )
        if first < shown_from:
            found.update(_counted_or_waiting(app=app_id, month__gte=first))
    return found


def missing_balance_months(apps: QuerySet[App]) -> set[AppMonth]:
    """The months that a balance passed over, but that a contract with an earlier start shows."""
    first_shown = _first_months_shown(apps)
    present = _counted_or_waiting(app__in=with_balance_meters(apps))
    return {
        AppMonth(app_id, month)
        for app_id, months in _by_app(present).items()
        for month in months_between(max(min(months), first_shown[app_id]), max(months))
    } - present


def _first_months_shown(apps: QuerySet[App]) -> dict[int, date]:
    """For those of the apps that have balances: the month from which none may be passed over."""
    starts = with_balance_meters(apps).values_list("pk")
    return {
        app_id: add_months(month_of(min(start, utc_today())), -MONTHS_COMPARED)
        for app_id, start in starts.annotate(Min("organization__contracts__start"))
    }


def _counted_or_waiting(**filters: object) -> set[AppMonth]:
    return {
        *BalanceFile.objects.filter(**filters).app_months(),
        *RecountRequest.objects.filter(**filters).app_months(),
    }


def _by_app(app_months: Collection[AppMonth]) -> dict[int, list[date]]:
    months = defaultdict(list)
    for app_id, month in app_months:
        months[app_id].append(month)
    return dict(months)
