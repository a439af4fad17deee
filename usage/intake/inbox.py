"""Moving the events that came over HTTP from the inbox table into event files.

All that one app's keys send in a day is one import. The vendor's own keys, which can send for any
app, share one import a day too.
"""

from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import F, Max
from django.db.models.functions import Coalesce, Greatest, Least

from accounts.locking import locked
from accounts.models import App
from common import formats
from common.databases.sql import Sql
from common.databases.workspace import Workspace, literal_path, open_workspace
from common.dates import utc_today
from common.messages import Message
from common.tables.value_formats import define_macros
from usage.failures import catch_and_record
from usage.intake.event_files import write_event_files
from usage.intake.layouts import BILLIONTHS, EVENTS, ValueFormats
from usage.intake.owners import Owners
from usage.intake.pending import PendingSource, save_usage
from usage.intake.warnings import warnings_about_http_events
from usage.models import (
    InboxBatch,
    RefusedRequest,
    RejectedEvent,
    RejectedEventCount,
    SourceFile,
    UsageImport,
)
from usage.storage.files import discard_files
from usage.storage.merging import merge_small_files

MAX_BYTES_AT_ONCE = 64 * 2**20
MAX_BATCHES_AT_ONCE = 5000
MAX_RECEIPT_NOTES = 20
DELETE_REJECTED_EVENTS_AFTER = timedelta(days=30)


def drain() -> None:
    """Stores every batch that is waiting now. One app's failure holds up no other app."""
    for app_id, last_id in InboxBatch.objects.values_list("app").annotate(Max("pk")):
        app = (
            App.objects.select_related("organization").filter(pk=app_id).first() if app_id else None
        )
        with catch_and_record(f"Filing HTTP events from {_sender(app)}"):
            while batch_ids := _next_batch_ids(app, last_id):
                _store_batches(app, batch_ids)


def delete_old_rejected_events(now: datetime) -> None:
    oldest = now - DELETE_REJECTED_EVENTS_AFTER
    RejectedEvent.objects.filter(at__date__lt=oldest.date()).delete()
    RejectedEventCount.objects.filter(day__lt=oldest.date()).delete()
    RefusedRequest.objects.filter(at__lt=oldest).delete()


def _next_batch_ids(app: App | None, last_id: int) -> list[int]:
    waiting = InboxBatch.objects.filter(app=app, pk__lte=last_id).order_by("pk")
    batch_ids = []
    total_size = 0
    for batch_id, size in waiting.values_list("pk", "size")[:MAX_BATCHES_AT_ONCE]:
        batch_ids.append(batch_id)
        total_size += size
        if total_size > MAX_BYTES_AT_ONCE:
            break
    return batch_ids


def _store_batches(app: App | None, batch_ids: list[int]) -> None:
    source = _todays_source(app)
    pending = PendingSource(source)
    owners = Owners()
    with open_workspace() as workspace:
        table = _load_batches(workspace, app, batch_ids)
        warnings = warnings_about_http_events(workspace, table)
        files = write_event_files(
            workspace,
            Sql("FROM $table", table=table),
            source,
            fields={*EVENTS.fields, BILLIONTHS, "properties"},
            fixed_owner={},
            sample=table,
        )
        pending.add_event_files(files, owners)

    with locked(*owners.organization_ids()):
        usage_import = UsageImport.objects.select_for_update().get(pk=source.usage_import_id)
        batches = InboxBatch.objects.filter(pk__in=batch_ids)
        still_waiting = len(batches.select_for_update().values("pk"))
        if usage_import.state != UsageImport.State.STORED or still_waiting != len(batch_ids):
            # The day's import has been undone, or another worker has stored some of these.
            discard_files(pending.stored_paths)
            return
        batches.delete()
        _add_to_todays_source(source)
        saved = save_usage(usage_import, [pending], owners)
        usage_import.duplicates = None
        usage_import.notes = _with_new_texts(usage_import.notes, saved.notes)
        usage_import.warnings = _with_new_texts(usage_import.warnings, warnings)
        usage_import.save(update_fields=["duplicates", "notes", "warnings"])

    for app_id, month in {(file.app_id, file.month) for _, file in pending.event_files if file.pk}:
        merge_small_files(source, app_id, month)


def _load_batches(workspace: Workspace, app: App | None, batch_ids: list[int]) -> Sql:
    """Reads the batches' events into a table, and returns its name. The API has checked them."""
    path = workspace.folder / "inbox.jsonl"
    with path.open("w", encoding="utf-8") as file:
        texts = InboxBatch.objects.filter(pk__in=batch_ids).values_list("lines", flat=True)
        file.writelines(f"{text}\n" for text in texts.iterator(chunk_size=20))
    column_types = dict.fromkeys(EVENTS.expressions, "TEXT") | {"properties": "MAP(TEXT, TEXT)"}
    define_macros(workspace)
    events = Sql(
        f"""
        SELECT $values, raw.properties FROM (
            SELECT * REPLACE (
                coalesce($organization, organization) AS organization, coalesce($app, app) AS app
            )
            FROM read_json($path, format = 'newline_delimited', columns = {column_types})
        ) AS raw
        """,
        values=EVENTS.select_values(ValueFormats()),
        path=literal_path(path),
        organization=app.organization.slug if app else None,
        app=app.name if app else None,
    )
    return workspace.create_table(events)


@transaction.atomic
def _todays_source(app: App | None) -> SourceFile:
    today = utc_today()
    fingerprint = f"http:{app.pk if app else None}:{today}"
    existing = SourceFile.objects.filter(
        fingerprint=fingerprint, usage_import__state=UsageImport.State.STORED
    ).first()
    if existing:
        return existing
    name = f"HTTP events from {_sender(app)}, {formats.day(today)}"
    usage_import = UsageImport.objects.create(name=name, method=UsageImport.Method.HTTP)
    return usage_import.sources.create(
        name=name, fingerprint=fingerprint, kind=SourceFile.Kind.EVENTS
    )


def _add_to_todays_source(source: SourceFile) -> None:
    """Adds the row count and days in `source`, which are the new batches', to its stored row."""
    SourceFile.objects.filter(pk=source.pk).update(
        rows=F("rows") + source.rows,
        first_day=Least(Coalesce("first_day", source.first_day), source.first_day),
        last_day=Greatest(Coalesce("last_day", source.last_day), source.last_day),
    )


def _with_new_texts(texts: list[str], messages: list[Message]) -> list[str]:
    different = dict.fromkeys([*texts, *(message.for_api() for message in messages)])
    return list(different)[:MAX_RECEIPT_NOTES]


def _sender(app: App | None) -> str:
    return app.full_name if app else "the vendor's keys"
