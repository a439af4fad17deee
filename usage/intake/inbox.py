"""Filing the events that came over HTTP. A day's events for one app's keys are one import."""

from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import F, Max
from django.db.models.functions import Coalesce, Greatest, Least
from django.utils import timezone

from accounts.models import App
from common import formats
from common.tables import value_formats as spellings
from common.workspace import Workspace, literal_path, open_workspace
from usage.failures import contained
from usage.intake.event_files import STAGED, write_parts
from usage.intake.importing import commit
from usage.intake.layouts import EVENTS
from usage.intake.owners import Owners
from usage.intake.reading import ReadTable
from usage.intake.warnings import misplaced_identities
from usage.models import Import, InboxBatch, RejectedEvent, SourceFile
from usage.storage.files import discard
from usage.storage.merging import merge_small_files

BYTES_AT_ONCE, BATCHES_AT_ONCE = 64 * 2**20, 5000
REJECTIONS_KEPT = timedelta(days=30)


def drain() -> None:
    """Files what is waiting now. One app's failure holds up no other."""
    # The vendor's keys are for no one app, and share an import.
    for app_id, last in InboxBatch.objects.values_list("app").annotate(Max("pk")):
        app = App.objects.select_related("organization").filter(pk=app_id or 0).first()
        with contained(f"Filing HTTP events from {_sender(app)}"):
            while ids := _next_batches(app, last):
                _file(app, ids)


def forget_old_rejections(now: datetime) -> None:
    RejectedEvent.objects.filter(at__lt=now - REJECTIONS_KEPT).delete()


def _next_batches(app: App | None, last: int) -> list[int]:
    waiting = (
        InboxBatch.objects.filter(app=app, pk__lte=last).order_by("pk").values_list("pk", "size")
    )
    ids, total = [], 0
    for pk, size in waiting[:BATCHES_AT_ONCE]:
        ids.append(pk)
        if (total := total + size) > BYTES_AT_ONCE:
            break
    return ids


def _file(app: App | None, ids: list[int]) -> None:
    table = ReadTable(_todays_source(app))
    with open_workspace() as workspace:
        _stage(workspace, app, ids)
        warnings = misplaced_identities(workspace)
        owners = Owners()
        fields = {*EVENTS.fields, "properties"}
        table.take(write_parts(workspace, STAGED, table.source, fields, {}), owners)
    rows, first, last = table.source.rows, table.source.first_day, table.source.last_day
    with transaction.atomic():
        batch = Import.objects.select_for_update().get(pk=table.source.batch_id)
        mine = InboxBatch.objects.filter(pk__in=ids)
        # Another worker may have filed some of them, or the day's import may have been undone.
        if batch.state != Import.State.STORED or len(mine.select_for_update().values("pk")) != len(
            ids
        ):
            discard(table.paths)
            return
        mine.delete()
        SourceFile.objects.filter(pk=table.source.pk).update(
            rows=F("rows") + rows,
            first_day=Least(Coalesce("first_day", first), first),
            last_day=Greatest(Coalesce("last_day", last), last),
        )
        imported = commit(batch, [table], owners)
        batch.copies, batch.notes = (
            None,
            list(dict.fromkeys([*batch.notes, *imported.notes, *warnings]))[:20],
        )
        batch.save(update_fields=["copies", "notes"])
    for app_id, month in {(file.app_id, file.month) for _, file in table.rows if file.pk}:
        merge_small_files(table.source, app_id, month)


def _stage(workspace: Workspace, app: App | None, ids: list[int]) -> None:
    lines = workspace.folder / "inbox.jsonl"
    with lines.open("w", encoding="utf-8") as file:
        texts = InboxBatch.objects.filter(pk__in=ids).values_list("lines", flat=True)
        file.writelines(f"{text}\n" for text in texts.iterator(20))
    columns = dict.fromkeys(EVENTS.values, "TEXT") | {"properties": "MAP(TEXT, TEXT)"}
    spellings.define_macros(workspace)
    workspace.run(
        f"""
        CREATE TABLE staged AS SELECT {EVENTS.selection}, raw.properties FROM (
            SELECT * REPLACE (
                coalesce($org, organization) AS organization, coalesce($app, app) AS app
            )
            FROM read_json($path, format = 'newline_delimited', columns = {columns})
        ) AS raw
        """,
        path=literal_path(lines),
        org=app and app.organization.slug,
        app=app and app.name,
        date_order="",
        decimal_mark="point",
    )


def _todays_source(app: App | None) -> SourceFile:
    today = timezone.now().date()
    key = f"http:{app and app.pk}:{today}"
    name = f"HTTP events from {_sender(app)}, {formats.day(today)}"
    with transaction.atomic():
        todays = SourceFile.objects.filter(fingerprint=key, batch__state=Import.State.STORED)
        return todays.first() or SourceFile.objects.create(
            batch=Import.objects.create(name=name, through=Import.Way.HTTP),
            name=name,
            fingerprint=key,
            kind=SourceFile.Kind.EVENTS,
        )


def _sender(app: App | None) -> str:
    return f"{app.organization}: {app}" if app else "the vendor's keys"
