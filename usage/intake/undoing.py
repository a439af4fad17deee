from django.db import transaction

from accounts.models import App, Organization
from common.errors import Refusal
from usage.metering.recount_requests import AppMonth, mark_stale, months_changed_by, stored_months
from usage.models import EventFile, Import, ReportedFigure
from usage.storage.files import discard


@transaction.atomic
def undo(batch: Import) -> set[AppMonth]:
    """Unlists what an import stored, and returns the months to count again."""
    if not Import.objects.filter(pk=batch.pk, state=Import.State.STORED).update(
        state=Import.State.UNDONE
    ):
        raise Refusal(f"Import {batch.pk} is not stored, or has been undone already.")
    apps = App.objects.filter(pk__in={app for app, _ in stored_months(source__batch=batch)})
    Organization.lock(set(apps.values_list("organization", flat=True)))
    stale = months_changed_by(batch)
    files = EventFile.objects.filter(source__batch=batch)
    discard(files.values_list("path", flat=True))
    files.delete()
    ReportedFigure.objects.filter(source__batch=batch).delete()
    return mark_stale(stale, f"the withdrawal of data ({batch})")
