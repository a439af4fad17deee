"""How many events an import has added to a month, for its receipt."""

from collections.abc import Collection
from datetime import timedelta
from typing import NamedTuple

from django.core.cache import cache

from common.databases.workspace import open_workspace
from common.tokens import hashed
from usage.metering.progress import CountProgress, is_quicker_from_nothing, load_progress
from usage.models import CountCache
from usage.storage.cache_files import CacheFiles, CannotFoldError
from usage.storage.duplicates import StoredMonth
from usage.storage.new_events import NewEventFinder

REMEMBERED_FOR = timedelta(days=3)


class Addition(NamedTuple):
    """What some source files do to a month."""

    events: int  # The month's number of events with them, less its number without them.
    displaced: int = 0  # Events of other files that no longer count, since these have a copy.


class KnownCount(NamedTuple):
    events: int
    was_folded: bool  # A count that was folded into the one before has displaced no event.


def addition_by(source_ids: Collection[int], stored: StoredMonth) -> Addition:
    old, new = stored.split(lambda file: file.source_id in source_ids)
    known = dict(_remembered(stored))
    before = known.get(_files_hash(old)) if old.files else KnownCount(0, was_folded=False)
    after = known.get(_files_hash(stored))
    if is_quicker_from_nothing(old, new):
        # Finding the displaced events among this many would take longer than the import.
        events_before = before.events if before else _count_whole(old)
        return Addition((after.events if after else _count_whole(stored)) - events_before)
    if before and after:
        added = after.events - before.events
        none_was_displaced = not old.files or after.was_folded or added == new.row_count
        if none_was_displaced:
            return Addition(added)
    count_cache = CountCache.objects.filter(app=stored.app_id, month=stored.month).first()
    try:
        return _find_addition(old, new, load_progress(count_cache, None).files)
    except CannotFoldError:
        return _find_addition(old, new, CacheFiles())


def remember_event_count(stored: StoredMonth, progress: CountProgress) -> None:
    """Keeps this count and the one before. They are often the two that a receipt compares."""
    count = KnownCount(progress.event_count, progress.was_folded)
    counts = [*_remembered(stored)[-1:], (_files_hash(stored), count)]
    cache.set(_key(stored), counts, REMEMBERED_FOR.total_seconds())


def _count_whole(stored: StoredMonth) -> int:
    return _find_addition(*stored.split(lambda file: True), CacheFiles()).events


def _find_addition(old: StoredMonth, new: StoredMonth, files: CacheFiles) -> Addition:
    with open_workspace() as workspace:
        change = NewEventFinder(workspace, old, new, files).find()
    return Addition(change.added_count - change.displaced_count, change.displaced_count)


def _remembered(stored: StoredMonth) -> list[tuple[str, KnownCount]]:
    return list(cache.get(_key(stored), []))


def _key(stored: StoredMonth) -> str:
    return f"events:{stored.app_id}:{stored.month}"


def _files_hash(stored: StoredMonth) -> str:
    return hashed(" ".join(sorted(file.path for file in (*stored.files, *stored.previous_files))))
