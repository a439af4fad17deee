from datetime import datetime

from django.db import transaction

from accounts.models import App, Organization
from common.errors import Refusal
from usage.models import EventFile, Import, ReportedFigure
from usage.store.files import discard
from usage.store.staleness import AppMonth, mark_stale, months_changed_by, stored_months


@transaction.atomic
def undo(batch: Import, now: datetime) -> set[AppMonth]:
    """Unlists what an import stored, and returns the months to count again."""
    apps = App.objects.filter(pk__in={app for app, _ in stored_months(source__batch=batch)})
    Organization.lock(set(apps.values_list("organization", flat=True)))
    if not Import.objects.filter(pk=batch.pk, undone_at=None).update(undone_at=now):
        raise Refusal(f"Import {batch.pk} has been undone already.")
    stale = months_changed_by(batch)
    files = EventFile.objects.filter(source__batch=batch)
    discard(files.values_list("path", flat=True))
    files.delete()
    ReportedFigure.objects.filter(source__batch=batch).delete()
    return mark_stale(stale, f"the withdrawal of data ({batch})")
