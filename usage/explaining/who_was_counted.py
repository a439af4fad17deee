"""The list of who was counted. It comes from the same query as the figure, so the two agree."""

import json
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import uuid4

from django.db import transaction
from django.db.models import QuerySet

from accounts.locking import locked
from accounts.models import Organization
from common.databases.workspace import scratch_folder
from common.downloads.csv_export import CsvRows, write_csv
from common.tokens import hashed
from contracts.periods import Period
from plans.models import Meter
from usage.metering.days import Days
from usage.metering.inputs import MonthInputs
from usage.metering.kinds import kind_of
from usage.metering.kinds.base import UnitKind
from usage.metering.recount import recount_each
from usage.models import DailyUsage, RecountRequest, WhoWasCountedList
from usage.schedule import is_counted_live
from usage.storage.checksums import DamagedFile
from usage.storage.files import discard_files, save_durably

DELETE_AFTER = timedelta(days=1)


def can_list(meter: Meter) -> bool:
    return isinstance(kind_of(meter), UnitKind)


def current_list(
    organization: Organization, meter: Meter, period: Period
) -> WhoWasCountedList | None:
    """The period's list, made or still waiting. None if the usage has changed since it was made."""
    found = WhoWasCountedList.objects.for_period(organization, meter, period).first()
    if found and found.path:
        usage = _daily_usage(organization, meter, period)
        if found.usage_hash != _usage_hash(usage, period):
            return None
    return found


def ask_for_list(
    organization: Organization, meter: Meter, period: Period, now: datetime
) -> WhoWasCountedList:
    """Returns a list that waits for a worker. It replaces one that was made earlier."""
    with locked(organization):
        lists = WhoWasCountedList.objects.for_period(organization, meter, period)
        _delete(lists.exclude(path=""))
        return lists.first() or WhoWasCountedList.objects.create(
            organization=organization, meter=meter, start=period.start, end=period.end, asked_at=now
        )


def make_list(list_id: int) -> None:
    waiting = WhoWasCountedList.objects.waiting().filter(pk=list_id)
    wanted = waiting.select_related("organization", "meter").first()
    if wanted is None:
        return
    organization, meter = wanted.organization, wanted.meter
    period = Period(wanted.start, wanted.end)
    requests = RecountRequest.objects.for_organization(organization).filter(month=period.month)
    if is_counted_live():
        recount_each(requests.app_months())
    with locked(organization):
        if requests.exists():
            return  # The list would hold more than the figure does yet. The sweep tries again.
        usage = _daily_usage(organization, meter, period)
        apps = [(MonthInputs.fetch(row.app, period.month, [meter]), row.days) for row in usage]

    with TemporaryDirectory(dir=scratch_folder()) as folder:
        file = Path(folder, "list.csv")
        try:
            write_csv(file, _csv_rows(apps, meter, period))
        except DamagedFile:
            waiting.delete()  # Trying again would not help. The Explain page says what is wrong.
            raise
        path = save_durably(file, f"rosters/{organization.pk}/{uuid4().hex}.csv")
    if not waiting.update(path=path, usage_hash=_usage_hash(usage, period)):
        discard_files([path])  # Another worker was faster.


@transaction.atomic
def delete_old_lists(now: datetime) -> None:
    _delete(WhoWasCountedList.objects.filter(asked_at__lt=now - DELETE_AFTER))


def _daily_usage(organization: Organization, meter: Meter, period: Period) -> list[DailyUsage]:
    usage = (
        DailyUsage.objects.billable()
        .for_organization(organization)
        .filter(meter=meter, month=period.month)
    )
    return list(usage.select_related("app").order_by("app_id"))


def _usage_hash(usage: list[DailyUsage], period: Period) -> str:
    return hashed(json.dumps([(row.app_id, row.days[period.day_slice]) for row in usage]))


def _csv_rows(apps: Sequence[tuple[MonthInputs, Days]], meter: Meter, period: Period) -> CsvRows:
    kind = kind_of(meter)
    assert isinstance(kind, UnitKind)
    dates = {day.day: day for day in period.dates()}
    yield "app", "first_day", "kind", "id", "within", "count"
    for inputs, days in apps:
        app_name = inputs.app.name
        if inputs.totals(meter):
            for day, usage in zip(period.dates(), days[period.day_slice], strict=True):
                if usage:
                    yield app_name, day, "reported total", "", "", usage
            continue
        with inputs.load() as month:
            units = month.workspace.stream(
                """
                SELECT day, unit_type, unit, within FROM ($units)
                WHERE day BETWEEN $first AND $last ORDER BY ALL
                """,
                units=kind.units(month),
                first=period.start.day,
                last=period.end.day,
            )
            for day_number, unit_type, unit, within in units:
                yield app_name, dates[day_number], unit_type, unit, within, 1


def _delete(lists: QuerySet[WhoWasCountedList]) -> None:
    discard_files(lists.values_list("path", flat=True))
    lists.delete()
