"""A steady trickle of events must not pile up small files."""

from datetime import date

from django.db import transaction
from django.db.models import Count

from accounts.models import Organization
from common.workspace import open_workspace
from usage.models import EventFile, SourceFile
from usage.storage.event_format import COLUMNS, listed, parquet_options, view_files
from usage.storage.files import discard, save_file
from usage.storage.local_files import event_paths

SMALL_ROWS, MERGE_AT = 250_000, 8


def merge_leftovers() -> None:
    """Leaves each day's trickle as one file."""
    small = EventFile.objects.filter(rows__lt=SMALL_ROWS).values_list("source", "app", "month")
    for source_id, app_id, month, _ in small.annotate(files=Count("pk")).filter(files__gt=1):
        merge_small_files(SourceFile.objects.get(pk=source_id), app_id, month, at_least=2)


def merge_small_files(
    source: SourceFile, app_id: int, month: date, at_least: int = MERGE_AT
) -> None:
    """Only one source's files are merged, so that its import can still be undone."""
    small = source.event_files.filter(app_id=app_id, month=month, rows__lt=SMALL_ROWS)
    if len(files := list(small.select_related("app"))) < at_least:
        return
    organization_id = files[0].app.organization_id
    with open_workspace() as workspace:
        merged = workspace.folder / "merged.parquet"
        view_files(workspace, "small", event_paths(files))
        options = parquet_options(source.key, compressed=True)
        workspace.run(
            f"COPY (SELECT {listed(COLUMNS)} FROM small) TO $path ({options})", path=str(merged)
        )
        path = save_file(merged, organization_id, month)
    with transaction.atomic():
        Organization.lock([organization_id])
        old = EventFile.objects.filter(pk__in=[file.pk for file in files])
        if old.count() != len(files):
            discard([path])
            return
        discard(file.path for file in files)
        old.delete()
        source.event_files.create(
            app_id=app_id,
            month=month,
            path=path,
            rows=sum(file.rows for file in files),
            rows_with_id=sum(file.rows_with_id for file in files),
            has_repeats=any(file.has_repeats for file in files),
        )
