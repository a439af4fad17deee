"""Taking an import back."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from accounts.activity import record_activity
from accounts.locking import locked
from accounts.models import ApiKey, App, Organization, User
from common.errors import Refusal
from common.formats import count_of
from plans.models import Meter
from usage.causes import Cause, CauseCode
from usage.metering.days import Days
from usage.metering.finality import record_revision
from usage.metering.recount_requests import months_changed_by, months_with_inputs, request_recount
from usage.metering.usage_sums import rebuild_usage_sums
from usage.models import (
    AppMonth,
    BalanceFile,
    CountCache,
    DailyUsage,
    EventFile,
    InboxBatch,
    LastUpdate,
    ReportedFigure,
    UsageImport,
)
from usage.storage.files import discard_files

MAX_CUSTOMERS_NAMED = 5


def undo_import(usage_import: UsageImport, by: User | None) -> set[AppMonth]:
    """Removes what an import stored, and returns the months that must be counted again.

    `by` is None for a command.
    """
    while True:
        organization_ids = _organization_ids(usage_import)
        with locked(*organization_ids):
            stored = UsageImport.objects.stored().filter(pk=usage_import.pk)
            if not stored.select_for_update().values("pk"):
                raise Refusal("import_not_stored", number=usage_import.pk)
            # A day's HTTP import keeps growing, and may have gained an organization just now.
            if _organization_ids(usage_import) <= organization_ids:
                stored.update(
                    state=UsageImport.State.UNDONE, undone_at=timezone.now(), undone_by=by
                )
                usage_import.undone_for.set(organization_ids)
                customers = name_customers(usage_import.undone_for.all())
                record_activity(by, f"Undid {usage_import}, with usage of {customers}.")
                return _remove_usage(usage_import)


def keep_app(app: App) -> None:
    """Stops any undo from deleting this app. Call it when a person saves the app."""
    app.created_by_imports.clear()


def name_customers(organizations: Iterable[Organization]) -> str:
    """The names as one phrase, like "Acme, Globex". A long list ends like "and 2 others"."""
    names = list(map(str, organizations))
    named, others = ", ".join(names[:MAX_CUSTOMERS_NAMED]), names[MAX_CUSTOMERS_NAMED:]
    if others:
        return f"{named} and {count_of(len(others), 'other')}"
    return named or "no customer"


def _organization_ids(usage_import: UsageImport) -> set[int]:
    app_ids = {app_id for app_id, _ in months_with_inputs(source__usage_import=usage_import)}
    return App.objects.filter(pk__in=app_ids).organization_ids()


def _remove_usage(usage_import: UsageImport) -> set[AppMonth]:
    changed = months_changed_by(usage_import)
    files = EventFile.objects.from_import(usage_import)
    discard_files(files.values_list("path", flat=True))
    files.delete()
    ReportedFigure.objects.from_import(usage_import).delete()

    cause = Cause(CauseCode.UNDO, usage_import.pk)
    unused = set(_unused_apps({app_id for app_id, _ in changed}).values_list("pk", flat=True))
    _delete_apps(unused, cause)
    return request_recount([each for each in changed if each.app_id not in unused], cause)


def _unused_apps(app_ids: set[int]) -> QuerySet[App]:
    """Of these apps, those that an undone import made, with no usage, key or setting left."""
    apps = App.objects.filter(
        pk__in=app_ids,
        created_by_imports__state=UsageImport.State.UNDONE,
        skan_overlap_since=None,
        not_billable_from=None,
        archived_on=None,
    ).exclude(feed__is_silence_expected=True)
    for model in (EventFile, ReportedFigure, InboxBatch, ApiKey):
        apps = apps.exclude(Exists(model.objects.filter(app=OuterRef("pk"))))
    return apps


def _delete_apps(app_ids: set[int], cause: Cause) -> None:
    """Takes the apps' usage out of their organizations' figures, as counting them again would."""
    now = timezone.now()
    lost: dict[tuple[int, int, date], list[Days]] = defaultdict(list)
    usage = DailyUsage.objects.billable().filter(app__in=app_ids)
    for organization_id, meter_id, month, days in usage.values_list(
        "app__organization", "meter", "month", "days"
    ):
        lost[organization_id, meter_id, month].append(days)
    meters = Meter.objects.in_bulk()
    for (organization_id, meter_id, month), all_days in lost.items():
        changes = [-sum(day) for day in zip(*all_days, strict=True)]
        record_revision(organization_id, meters[meter_id], month, changes, {cause}, now)

    discard_files(BalanceFile.objects.filter(app__in=app_ids).values_list("path", flat=True))
    for paths in CountCache.objects.filter(app__in=app_ids).values_list("paths", flat=True):
        discard_files(paths, soon=True)
    App.objects.filter(pk__in=app_ids).delete()
    for organization_id, month in {(organization_id, month) for organization_id, _, month in lost}:
        rebuild_usage_sums(organization_id, month)
        LastUpdate.objects.filter(organization=organization_id).update(
            at=now, changed_at=now, alerts_checked=False
        )
