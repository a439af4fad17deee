"""Filing the events that came over HTTP. Each day's are one import."""

import json
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import F
from django.db.models.functions import Coalesce, Greatest, Least
from django.utils import timezone

from common import formats
from usage.intake import spellings
from usage.intake.events import store_events
from usage.intake.importing import commit
from usage.intake.layouts import EVENTS
from usage.intake.owners import Owners
from usage.intake.reading import ReadTable
from usage.models import Import, InboxBatch, RejectedEvent, SourceFile
from usage.store.files import discard
from usage.store.merging import merge_small_files
from usage.store.staleness import AppMonth
from usage.store.workspace import Workspace, literal_path, open_workspace

BYTES_AT_ONCE, BATCHES_AT_ONCE = 64 * 2**20, 5000
REJECTIONS_KEPT = timedelta(days=30)


def drain() -> set[AppMonth]:
    """Files what is waiting now, and returns the months to count."""
    stale: set[AppMonth] = set()
    last = InboxBatch.objects.order_by("pk").values_list("pk", flat=True).last()
    while last and (ids := _next_batches(last)):
        stale |= _file(ids)
    return stale


def forget_old_rejections(now: datetime) -> None:
    RejectedEvent.objects.filter(at__lt=now - REJECTIONS_KEPT).delete()


def _next_batches(last: int) -> list[int]:
    waiting = InboxBatch.objects.filter(pk__lte=last).order_by("pk").values_list("pk", "size")
    ids, total = [], 0
    for pk, size in waiting[:BATCHES_AT_ONCE]:
        ids.append(pk)
        if (total := total + size) > BYTES_AT_ONCE:
            break
    return ids


def _file(ids: list[int]) -> set[AppMonth]:
    table = ReadTable(_todays_source())
    with open_workspace() as workspace:
        _stage(workspace, ids)
        owners = Owners()
        [(rows, first, last)] = workspace.run(
            "SELECT count(*), min(time)::DATE, max(time)::DATE FROM staged"
        )
        table.rows += store_events(workspace, owners, table.source)
    with transaction.atomic():
        batch = Import.objects.select_for_update().get(pk=table.source.batch_id)
        mine = InboxBatch.objects.filter(pk__in=ids)
        # Another worker may have filed some of them, or the day's import may have been undone.
        if batch.state != Import.State.STORED or len(mine.select_for_update().values("pk")) != len(
            ids
        ):
            discard(table.paths)
            return set()
        mine.delete()
        SourceFile.objects.filter(pk=table.source.pk).update(
            rows=F("rows") + rows,
            first_day=Least(Coalesce("first_day", first), first),
            last_day=Greatest(Coalesce("last_day", last), last),
        )
        stale = commit(batch, [table], owners).stale
    for app_id, month in {(file.app_id, file.month) for _, file in table.rows}:
        merge_small_files(table.source, app_id, month)
    return stale


def _stage(workspace: Workspace, ids: list[int]) -> None:
    lines = workspace.folder / "inbox.jsonl"
    batches = InboxBatch.objects.filter(pk__in=ids)
    with lines.open("w", encoding="utf-8") as file:
        for text, slug, app in batches.values_list(
            "lines", "app__organization__slug", "app__name"
        ).iterator(20):
            file.write(f'{{"owner": {json.dumps([slug, app])}, "events": [{text}]}}\n')
    fields = ", ".join(f'"{name}" TEXT' for name in EVENTS.values) + ", properties MAP(TEXT, TEXT)"
    workspace.run(spellings.MACROS)
    workspace.run(
        f"""
        CREATE TABLE staged AS
        SELECT {EVENTS.selection}, raw.properties FROM (
            SELECT struct_update(
                event,
                organization := coalesce(owner[1], event.organization),
                app := coalesce(owner[2], event.app)
            ) AS raw
            FROM (
                SELECT owner, unnest(events) AS event FROM read_json(
                    $path, format = 'newline_delimited', maximum_object_size = {2**26},
                    columns = {{owner: 'TEXT[]', events: 'STRUCT({fields})[]'}}
                )
            )
        )
        """,
        path=literal_path(lines),
        date_order="",
        decimal_mark="point",
    )


@transaction.atomic
def _todays_source() -> SourceFile:
    name = f"HTTP events of {formats.day(timezone.now())}"
    todays = SourceFile.objects.filter(fingerprint=name, batch__state=Import.State.STORED)
    return todays.first() or SourceFile.objects.create(
        batch=Import.objects.create(name=name, through=Import.Way.HTTP),
        name=name,
        fingerprint=name,
        kind=SourceFile.Kind.EVENTS,
    )
