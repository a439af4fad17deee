"""How many events an import has added to a month, for its receipt."""

from collections.abc import Collection
from datetime import timedelta

from django.core.cache import cache

from common.tokens import hashed
from common.workspace import open_workspace
from usage.metering.progress import is_quicker_from_nothing, load_progress
from usage.models import CountCache
from usage.storage.cache_files import CacheFiles, CannotFoldError
from usage.storage.duplicates import StoredMonth
from usage.storage.new_events import NewEventFinder

REMEMBERED_FOR = timedelta(days=3)


def events_added_by(source_ids: Collection[int], stored: StoredMonth) -> int:
    """The month's number of events with these source files, less its number without them."""
    old, new = stored.split(lambda file: file.source_id in source_ids)
    known = dict(_remembered(stored))
    before = known.get(_files_hash(old)) if old.files else 0
    after = known.get(_files_hash(stored))
    if before is not None and after is not None:
        return after - before
    if is_quicker_from_nothing(old, new):
        before = _count_whole(old) if before is None else before
        return (_count_whole(stored) if after is None else after) - before
    count_cache = CountCache.objects.filter(app=stored.app_id, month=stored.month).first()
    try:
        return _net_change(old, new, load_progress(count_cache, None).files)
    except CannotFoldError:
        return _net_change(old, new, CacheFiles())


def remember_event_count(stored: StoredMonth, count: int) -> None:
    """Keeps this count and the one before. They are often the two that a receipt compares."""
    counts = [*_remembered(stored)[-1:], (_files_hash(stored), count)]
    cache.set(_key(stored), counts, REMEMBERED_FOR.total_seconds())


def _count_whole(stored: StoredMonth) -> int:
    return _net_change(*stored.split(lambda file: True), CacheFiles())


def _net_change(old: StoredMonth, new: StoredMonth, files: CacheFiles) -> int:
    with open_workspace() as workspace:
        change = NewEventFinder(workspace, old, new, files).find()
    return change.added_count - change.displaced_count


def _remembered(stored: StoredMonth) -> list[tuple[str, int]]:
    return list(cache.get(_key(stored), []))


def _key(stored: StoredMonth) -> str:
    return f"events:{stored.app_id}:{stored.month}"


def _files_hash(stored: StoredMonth) -> str:
    return hashed(" ".join(sorted(file.path for file in (*stored.files, *stored.previous_files))))
