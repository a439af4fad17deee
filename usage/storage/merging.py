"""Merging small event files, which a steady trickle of HTTP events would otherwise pile up."""

from collections import defaultdict
from datetime import date

from django.db.models import Count

from accounts.locking import locked
from common.databases.workspace import open_workspace
from common.dates import add_months
from usage.models import CountAttempt, CountCache, EventFile, SourceFile
from usage.storage.checksums import DamagedFile
from usage.storage.event_format import COLUMNS, column_list, event_file_options, read_event_files
from usage.storage.files import discard_files, save_parquet
from usage.storage.local_files import event_paths

SMALL_FILE_ROWS = 250_000
MERGE_AT_FILES = 8


def merge_all_small_files() -> None:
    """Leaves a small file or two for each source, app and month. The daily run calls this."""
    small_files = EventFile.objects.filter(rows__lt=SMALL_FILE_ROWS)
    groups = small_files.values_list("source", "app", "month").annotate(files=Count("pk"))
    for source_id, app_id, month, _ in groups.filter(files__gt=1):
        merge_small_files(SourceFile.objects.get(pk=source_id), app_id, month, at_least=2)


def merge_small_files(
    source: SourceFile, app_id: int, month: date, at_least: int = MERGE_AT_FILES
) -> None:
    """Merges one source's files. Sources are never mixed, so that an import can still be undone."""
    small_files = source.event_files.filter(app_id=app_id, month=month, rows__lt=SMALL_FILE_ROWS)
    files = list(small_files.select_related("app"))
    if len(files) < at_least:
        return
    limits = _counted_up_to(app_id, month)
    groups: dict[tuple[bool, ...], list[EventFile]] = defaultdict(list)
    for file in files:
        groups[_is_counted(file, limits)].append(file)
    for group in groups.values():
        if len(group) >= max(at_least // 2, 2):
            _merge(source, app_id, month, group)


def _counted_up_to(app_id: int, month: date) -> dict[date, int]:
    """The last file in each cache that reads this month's files: its own, and the next month's."""
    caches = CountCache.objects.filter(app=app_id, month__in=[month, add_months(month, 1)])
    return dict(caches.order_by("month").values_list("month", "last_file_id"))


def _is_counted(file: EventFile, limits: dict[date, int]) -> tuple[bool, ...]:
    return tuple(file.last_original_id <= limit for limit in limits.values())


def _would_spoil_a_cache(app_id: int, month: date, files: list[EventFile]) -> bool:
    """A file with rows that are folded in and rows that are not makes a count start again."""
    limits = _counted_up_to(app_id, month)
    if len({_is_counted(file, limits) for file in files}) > 1:
        return True
    # A count that is running may have taken only some of the files that are not folded in yet.
    behind = [each for each, limit in limits.items() if files[0].last_original_id > limit]
    return CountAttempt.objects.filter(app=app_id, month__in=behind, error="").exists()


def _merge(source: SourceFile, app_id: int, month: date, files: list[EventFile]) -> None:
    try:
        paths = event_paths(files)
    except DamagedFile:
        return  # Merging would give the damage a new checksum. The month's count reports it.
    organization_id = files[0].app.organization_id
    with open_workspace() as workspace:
        merged = workspace.folder / "merged.parquet"
        options = event_file_options(source.key, compressed=True)
        workspace.run(
            f"COPY (SELECT {column_list(COLUMNS)} FROM $rows) TO $path ({options})",
            rows=read_event_files(workspace, paths),
            path=str(merged),
        )
        event_paths(files)  # One may have been changed after it was checked.
        saved = save_parquet(merged, "events", organization_id, month)

    with locked(organization_id):
        old_files = EventFile.objects.filter(pk__in=[file.pk for file in files])
        is_outdated = old_files.count() != len(files)  # They were merged or undone meanwhile.
        if is_outdated or _would_spoil_a_cache(app_id, month, files):
            discard_files([saved.path])
            return
        discard_files(file.path for file in files)
        old_files.delete()
        source.event_files.create(
            app_id=app_id,
            month=month,
            path=saved.path,
            checksum=saved.checksum,
            rows=sum(file.rows for file in files),
            rows_with_id=sum(file.rows_with_id for file in files),
            merged_up_to=max(file.last_original_id for file in files),
            has_repeats=any(file.has_repeats for file in files),
        )
