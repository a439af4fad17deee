"""A steady trickle of events must not pile up small files."""

from datetime import date

from django.db import transaction

from accounts.models import Organization
from usage.models import EventFile, SourceFile
from usage.store.files import discard, readable_paths, save_file
from usage.store.workspace import open_workspace

SMALL_ROWS, MERGE_AT = 250_000, 8


def merge_small_files(source: SourceFile, app_id: int, month: date) -> None:
    """Only one source's files are merged, so that its import can still be undone."""
    small = source.event_files.filter(app_id=app_id, month=month, rows__lt=SMALL_ROWS)
    if len(files := list(small.select_related("app"))) < MERGE_AT:
        return
    organization_id = files[0].app.organization_id
    with open_workspace() as workspace:
        merged = workspace.folder / "merged.parquet"
        workspace.run(
            "COPY (FROM read_parquet($files, hive_partitioning = false)) TO $path (FORMAT parquet)",
            files=readable_paths(files),
            path=str(merged),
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
        )
