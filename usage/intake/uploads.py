"""A file uploaded in the browser: kept, previewed, then imported by a worker."""

import logging
from dataclasses import asdict, dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any
from uuid import uuid4

from django.core.files.storage import default_storage
from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from accounts.directory import Organizations, find_app
from accounts.models import User
from common.errors import Refusal
from common.formats import quoted
from common.heartbeat import SILENT_TOO_LONG, beating
from common.workspace import open_workspace
from usage import failures
from usage.intake.bad_rows import BadRows, describe_faults
from usage.intake.importing import Imported, import_files, tables_in
from usage.intake.mapping import ColumnMapping, map_columns
from usage.intake.options import Options
from usage.intake.progress import Progress
from usage.intake.receipts import complete_receipt
from usage.intake.staging import Staging
from usage.intake.warnings import doubts_about
from usage.models import Import
from usage.storage.files import discard
from usage.storage.local_files import local_path

logger = logging.getLogger(__name__)

State = Import.State
FIRST_ROWS = 10
ABANDONED_AFTER = timedelta(days=7)


@dataclass
class FirstRows:
    """How the start of a file is understood, as far as it is."""

    mapping: ColumnMapping | None = None
    fields: list[str] = field(default_factory=list)
    rows: list[tuple[Any, ...]] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def keep(file: UploadedFile, by: User) -> Import:
    path = default_storage.save(f"uploads/{uuid4().hex}", file)
    return Import.objects.create(
        name=file.name or "upload",
        through=Import.Way.UPLOAD,
        state=State.DRAFT,
        by=by,
        upload_path=path,
    )


def first_rows(batch: Import, options: Options) -> FirstRows:
    shown = FirstRows()
    try:
        with tables_in(*_file(batch), options) as tables, open_workspace() as workspace:
            table = next(tables)
            shown.mapping = mapping = map_columns(table, options)
            staging = Staging(workspace, mapping, options, Organizations(), timezone.now())
            staging.stage(limit=FIRST_ROWS)
            shown.problems = describe_faults(staging)
            shown.warnings = table.notes + doubts_about(workspace, mapping, options)
            shown.warnings += _new_apps(staging)
            known = {
                *mapping.columns,
                *mapping.given,
                *(name for r in mapping.rules for name in r.take),
            }
            shown.fields = sorted(
                known,
                key=lambda name: (
                    name not in ("time", "date", "month"),
                    mapping.layout.fields.index(name),
                ),
            )
            columns = ", ".join(f'"{name}"::TEXT' for name in shown.fields)
            shown.rows = workspace.run(f"SELECT line, {columns} FROM staged ORDER BY line")
    except Refusal as refusal:
        shown.problems = [str(refusal)]
    return shown


def _new_apps(staging: Staging) -> list[str]:
    """A misspelt name would become an app that the customer sees."""
    sql = "SELECT DISTINCT organization, app FROM staged WHERE fault IS NULL ORDER BY ALL"
    named = [(staging.organizations.get(owner), app) for owner, app in staging.workspace.run(sql)]
    return [
        f"{owner} has no app {quoted(app)}, so importing creates it. Check the spelling."
        for owner, app in named
        if not find_app(owner, app)
    ]


def queue(batch: Import, options: Options) -> None:
    editable = Import.objects.filter(pk=batch.pk, state__in=[State.DRAFT, State.REFUSED])
    editable.update(
        state=State.WAITING, options=asdict(options), message="", active_at=timezone.now()
    )


def unattended() -> list[int]:
    return list(_to_run().values_list("pk", flat=True))


def run(import_id: int) -> None:
    if not _to_run().filter(pk=import_id).update(state=State.RUNNING, active_at=timezone.now()):
        return
    batch, row = Import.objects.get(pk=import_id), Import.objects.filter(pk=import_id)
    with beating(lambda: row.update(active_at=timezone.now())):
        if imported := _import(batch):
            try:
                complete_receipt(imported)
            finally:
                _drop_files(row)


def _import(batch: Import) -> Imported | None:
    try:
        return import_files(batch, [_file(batch)], Options(**batch.options), StoredProgress(batch))
    except Refusal as refusal:
        _refuse(batch, str(refusal), refusal.kept_at if isinstance(refusal, BadRows) else "")
    except Exception as error:
        logger.exception("Import %s failed", batch.pk)
        failures.record(f"Import {batch.pk}", error)
        _refuse(batch, "It failed for a reason that is on the Status page. Nothing was stored.", "")
    return None


@transaction.atomic
def close_orphans(now: datetime) -> None:
    """Uploads whose worker died between storing them and completing their receipts."""
    stored = Import.objects.filter(state__in=[State.STORED, State.UNDONE]).exclude(upload_path="")
    _drop_files(stored.filter(active_at__lt=now - SILENT_TOO_LONG))


@transaction.atomic
def forget_abandoned(now: datetime) -> None:
    old = Import.objects.filter(
        state__in=[State.DRAFT, State.REFUSED], created_at__lt=now - ABANDONED_AFTER
    )
    _drop_files(old)
    old.delete()


class StoredProgress(Progress):
    interval = 1.0

    def __init__(self, batch: Import) -> None:
        super().__init__()
        self.running = Import.objects.filter(pk=batch.pk, state=State.RUNNING)

    def show(self, text: str) -> None:
        self.running.update(message=text)


def _to_run() -> QuerySet[Import]:
    dead = Q(state=State.RUNNING, active_at__lt=timezone.now() - SILENT_TOO_LONG)
    return Import.objects.filter(Q(state=State.WAITING) | dead)


def _file(batch: Import) -> tuple[Path, str]:
    return local_path(batch.upload_path), batch.name


def _refuse(batch: Import, message: str, rejected_path: str) -> None:
    running = Import.objects.filter(pk=batch.pk, state=State.RUNNING)
    updated = running.update(state=State.REFUSED, message=message, rejected_path=rejected_path)
    discard([batch.rejected_path if updated else rejected_path])


def _drop_files(batches: QuerySet[Import]) -> None:
    discard(path for paths in batches.values_list("upload_path", "rejected_path") for path in paths)
    batches.update(upload_path="", rejected_path="", message="")
