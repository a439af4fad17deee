from accounts.locking import locked
from accounts.models import App
from common.errors import Refusal
from usage.causes import Cause, CauseCode
from usage.metering.recount_requests import months_changed_by, months_with_inputs, request_recount
from usage.models import AppMonth, EventFile, ReportedFigure, UsageImport
from usage.storage.files import discard_files


def undo_import(usage_import: UsageImport) -> set[AppMonth]:
    """Removes what an import stored, and returns the months that must be counted again."""
    while True:
        organization_ids = _organization_ids(usage_import)
        with locked(*organization_ids):
            stored = UsageImport.objects.stored().filter(pk=usage_import.pk)
            if not stored.select_for_update().values("pk"):
                raise Refusal("import_not_stored", number=usage_import.pk)
            # A day's HTTP import keeps growing, and may have gained an organization just now.
            if _organization_ids(usage_import) <= organization_ids:
                stored.update(state=UsageImport.State.UNDONE)
                return _remove_usage(usage_import)


def _organization_ids(usage_import: UsageImport) -> set[int]:
    app_ids = {app_id for app_id, _ in months_with_inputs(source__usage_import=usage_import)}
    return App.objects.filter(pk__in=app_ids).organization_ids()


def _remove_usage(usage_import: UsageImport) -> set[AppMonth]:
    changed = months_changed_by(usage_import)
    files = EventFile.objects.from_import(usage_import)
    discard_files(files.values_list("path", flat=True))
    files.delete()
    ReportedFigure.objects.from_import(usage_import).delete()
    return request_recount(changed, Cause(CauseCode.UNDO, usage_import.pk))
