"""When a month becomes final, and what is recorded when it changes afterwards."""

from datetime import date, datetime, timedelta

from django.db import transaction

from accounts.models import Organization
from common.dates import month_end, months_between
from contracts.models import Contract
from plans.models import Meter
from usage.metering.arithmetic import Days
from usage.models import DailyUsage, FinalMonth, StaleMark


def final_on(month: date, adjustment_days: int) -> date:
    return month_end(month) + timedelta(days=adjustment_days + 1)


@transaction.atomic
def finalize(organization: Organization, now: datetime) -> None:
    Organization.lock([organization.pk])
    due: dict[tuple[int, date], bool] = {}
    contracts = Contract.objects.signed().filter(organization=organization, start__lte=now.date())
    for meter_id, start, end, days in contracts.values_list(
        "allowances__meter", "start", "end", "adjustment_days"
    ):
        for month in months_between(start, end):
            # A month that two contracts share waits for the slower one.
            ready = final_on(month, days) <= now.date()
            due[meter_id, month] = due.get((meter_id, month), True) and ready
    final = set(organization.final_months.values_list("meter", "month"))
    marks = StaleMark.objects.filter(app__organization=organization)
    uncounted = set(marks.values_list("month", flat=True))
    FinalMonth.objects.bulk_create(
        FinalMonth(organization=organization, meter_id=meter_id, month=month, finalized_at=now)
        for (meter_id, month), ready in due.items()
        if ready and (meter_id, month) not in final and month not in uncounted
    )


def note_change(
    organization_id: int, meter: Meter, month: date, changes: Days, causes: set[str], now: datetime
) -> None:
    """Call it before one app's new count is stored, while its marks still stand."""
    months = FinalMonth.objects.filter(organization=organization_id, meter=meter, month=month)
    if not any(changes) or not (final := months.first()):
        return
    same_month = {"app__organization": organization_id, "month": month}
    empty = not DailyUsage.objects.filter(meter=meter, **same_month).exists()
    if empty and not final.revisions.exists():
        # History arrives app by app, so whatever is waiting now belongs to the same first load.
        waiting = StaleMark.objects.filter(**same_month).values_list("cause", flat=True)
        months.update(first_load=sorted(set(waiting)))
    elif later := causes.difference(final.first_load):
        final.revisions.create(created_at=now, cause=" and ".join(sorted(later)), changes=changes)
