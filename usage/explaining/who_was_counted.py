"""Who was counted: a file of the very rows that the figure's own query groups."""

import json
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import uuid4

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet

from accounts.models import Organization
from common.csv_export import write_csv
from common.tokens import hashed
from common.workspace import open_workspace, scratch_folder
from contracts.periods import Period
from plans.models import Meter
from usage.metering import queries
from usage.metering.engine import Inputs
from usage.metering.recount import recount_each
from usage.metering.recount_requests import stale_months
from usage.models import DailyUsage, Roster
from usage.storage.files import discard, put_away

KEPT = timedelta(days=1)


def of_period(organization: Organization, meter: Meter, period: Period) -> QuerySet[Roster]:
    return Roster.objects.filter(
        organization=organization, meter=meter, start=period.start, end=period.end
    )


def stamp(organization: Organization, meter: Meter, period: Period) -> str:
    """It changes whenever the period's days do, so that an outdated file is never offered."""
    days = [
        (usage.app_id, usage.days[period.in_month]) for usage in _usage(organization, meter, period)
    ]
    return hashed(json.dumps(days))


@transaction.atomic
def ask(organization: Organization, meter: Meter, period: Period, now: datetime) -> int:
    Organization.lock([organization.pk])
    _drop(of_period(organization, meter, period).exclude(path=""))
    where = {"organization": organization, "meter": meter, "start": period.start, "end": period.end}
    return Roster.objects.get_or_create(**where, defaults={"asked_at": now})[0].pk


def waiting() -> list[int]:
    return list(Roster.objects.filter(path="").values_list("pk", flat=True))


@transaction.atomic
def forget_old(now: datetime) -> None:
    _drop(Roster.objects.filter(asked_at__lt=now - KEPT))


def make(roster_id: int) -> None:
    if not (roster := Roster.objects.filter(pk=roster_id, path="").select_related().first()):
        return
    organization, meter, period = (
        roster.organization,
        roster.meter,
        Period(roster.start, roster.end),
    )
    uncounted = {"app__organization": organization, "month": period.month}
    if settings.USAGE_REFRESH == "live":
        recount_each(stale_months(**uncounted))
    with transaction.atomic():
        Organization.lock([organization.pk])
        if stale_months(**uncounted):
            return  # The files hold more than the figure does yet. The sweep tries again.
        usage, stamped = (
            list(_usage(organization, meter, period)),
            stamp(organization, meter, period),
        )
        apps = [(Inputs.of(each.app, period.month, [meter]), each.days) for each in usage]
    with TemporaryDirectory(dir=scratch_folder()) as folder:
        write_csv(file := Path(folder, "roster.csv"), _rows(apps, meter, period))
        path = put_away(file, f"rosters/{organization.pk}/{uuid4().hex}.csv")
    if not Roster.objects.filter(pk=roster_id, path="").update(path=path, stamp=stamped):
        discard([path])


def _usage(organization: Organization, meter: Meter, period: Period) -> QuerySet[DailyUsage]:
    stored = DailyUsage.objects.filter(
        app__organization=organization, meter=meter, month=period.month
    )
    return stored.select_related("app").order_by("app_id")


def _rows(
    apps: Sequence[tuple[Inputs, list[int]]], meter: Meter, period: Period
) -> Iterator[tuple[object, ...]]:
    yield "app", "first_day", "kind", "id", "within", "count"
    dates = {
        day: period.month.replace(day=day) for day in range(period.start.day, period.end.day + 1)
    }
    for inputs, days in apps:
        name = inputs.app.name
        if inputs.totals(meter):
            yield from (
                (name, on, "reported total", "", "", days[n - 1])
                for n, on in dates.items()
                if days[n - 1]
            )
            continue
        with open_workspace() as workspace:
            inputs.load(workspace)
            query = queries.Query(meter)
            sql = f"""
                SELECT day, kind, unit, within FROM ({queries.units(query)})
                WHERE day BETWEEN $first AND $last ORDER BY ALL
            """
            for day, *unit in workspace.stream(
                sql, first=period.start.day, last=period.end.day, **query.values
            ):
                yield name, dates[day], *unit, 1


def _drop(rosters: QuerySet[Roster]) -> None:
    discard(rosters.values_list("path", flat=True))
    rosters.delete()
