"""A file that is uploaded in the browser: it is kept, previewed, and then imported by a worker."""

import logging
from dataclasses import asdict
from datetime import datetime, timedelta
from pathlib import Path
from uuid import uuid4

from django.core.files.storage import default_storage
from django.core.files.uploadedfile import TemporaryUploadedFile, UploadedFile
from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from accounts.models import User
from common.errors import Refusal
from common.heartbeat import HEARTBEAT_TIMEOUT, heartbeat
from usage.failures import record_failure
from usage.intake.bad_rows import BadRows
from usage.intake.importing import UsageFile, import_files
from usage.intake.options import ImportOptions
from usage.intake.pending import SavedImport
from usage.intake.progress import Progress
from usage.intake.receipts import complete_receipt
from usage.models import UsageImport
from usage.storage.checksums import checksum_of_chunks
from usage.storage.files import discard_files
from usage.storage.local_files import keep_as_download, local_path

logger = logging.getLogger(__name__)

State = UsageImport.State
MAX_TRIES = 3
DELETE_UNIMPORTED_AFTER = timedelta(days=7)


class UploadProgress(Progress):
    """Saves the progress in the import's row, from which its page shows it."""

    interval = 1.0

    def __init__(self, upload: UsageImport) -> None:
        super().__init__()
        self.row = UsageImport.objects.running().filter(pk=upload.pk)

    def show(self, text: str) -> None:
        self.row.update(message=text)


def save_upload(file: UploadedFile, by: User) -> UsageImport:
    checksum = checksum_of_chunks(file.chunks())
    path = default_storage.save(f"uploads/{uuid4().hex}", file)
    if isinstance(file, TemporaryUploadedFile):
        keep_as_download(path, Path(file.temporary_file_path()))
    return UsageImport.objects.create(
        name=file.name or "upload",
        method=UsageImport.Method.UPLOAD,
        state=State.DRAFT,
        by=by,
        upload_path=path,
        upload_checksum=checksum,
    )


def queue_upload(upload: UsageImport, options: ImportOptions, header_hash: str = "") -> None:
    UsageImport.objects.editable().filter(pk=upload.pk).update(
        state=State.WAITING,
        options=asdict(options),
        header_hash=header_hash,
        message="",
        tries=0,
        heartbeat_at=timezone.now(),
    )


def run_upload(import_id: int) -> None:
    """Imports an upload, unless another worker is doing so or has done it."""
    row = UsageImport.objects.filter(pk=import_id)
    if not row.ready_to_run().update(
        state=State.RUNNING, heartbeat_at=timezone.now(), tries=F("tries") + 1
    ):
        return
    upload = row.get()
    if upload.tries > MAX_TRIES:
        _record_refusal(upload, Refusal("import_kills_worker", tries=MAX_TRIES))
        return
    with heartbeat(lambda: row.update(heartbeat_at=timezone.now())):
        saved = _import_or_record_refusal(upload)
        if saved:
            try:
                complete_receipt(saved)
            finally:
                _discard_uploaded_files(row)


@transaction.atomic
def finish_interrupted_uploads(now: datetime) -> None:
    """Closes uploads whose worker died after storing them, but before completing their receipts."""
    stored = UsageImport.objects.filter(state__in=[State.STORED, State.UNDONE])
    unfinished = stored.exclude(upload_path="").filter(heartbeat_at__lt=now - HEARTBEAT_TIMEOUT)
    _discard_uploaded_files(unfinished)


def delete_unimported_uploads(now: datetime) -> None:
    discard_uploads(UsageImport.objects.filter(created_at__lt=now - DELETE_UNIMPORTED_AFTER))


@transaction.atomic
def discard_uploads(uploads: QuerySet[UsageImport]) -> int:
    """Deletes the uploads that are unstarted or refused, with their files. Returns how many."""
    # The lock keeps an upload from being started between losing its file and being deleted.
    editable = UsageImport.objects.editable().filter(pk__in=uploads)
    ids = list(editable.select_for_update().values_list("pk", flat=True))
    unimported = UsageImport.objects.filter(pk__in=ids)
    _discard_uploaded_files(unimported)
    unimported.delete()
    return len(ids)


def _import_or_record_refusal(upload: UsageImport) -> SavedImport | None:
    try:
        options = ImportOptions(**upload.options)
        file = UsageFile(local_path(upload.upload_path, upload.upload_checksum), upload.name)
        return import_files(upload, [file], options, UploadProgress(upload))
    except Refusal as refusal:
        _record_refusal(upload, refusal)
    except Exception as error:
        logger.exception("Import %s failed", upload.pk)
        record_failure(f"Import {upload.pk}", error)
        _record_refusal(upload, Refusal("import_crashed"))
    return None


def _record_refusal(upload: UsageImport, refusal: Refusal) -> None:
    examples, rejected_path = [], ""
    if isinstance(refusal, BadRows):
        examples = [example.for_page() for example in refusal.examples]
        rejected_path = refusal.rejected_path
    is_recorded = (
        UsageImport.objects.running()
        .filter(pk=upload.pk)
        .update(
            state=State.REFUSED,
            message=refusal.message.for_page(),
            bad_row_examples=examples,
            rejected_path=rejected_path,
        )
    )
    # The file of bad rows from an earlier try is replaced, unless another worker finished first.
    discard_files([upload.rejected_path if is_recorded else rejected_path])


def _discard_uploaded_files(uploads: QuerySet[UsageImport]) -> None:
    for paths in uploads.values_list("upload_path", "rejected_path"):
        discard_files(paths)
    uploads.update(upload_path="", rejected_path="", message="", bad_row_examples=[])
