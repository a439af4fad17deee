"""How far the counting of a month has got, so that the next count need only fold in what is new.

It is only a cache. If it is lost, damaged or out of date, the count starts from nothing, which is
the same fold with all the month's files as new.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import duckdb
from django.core.files.storage import default_storage
from django.db.models import Max

from accounts.locking import locked, require_lock
from accounts.models import App
from common.dates import month_end
from common.tokens import hashed
from contracts.models import Contract
from plans.models import Meter
from usage.metering.tallies import Tally
from usage.models import EVENT_FORMAT, CountCache, FinalMonth
from usage.storage.cache_files import CacheFile, CacheFiles, CannotFoldError
from usage.storage.duplicates import StoredMonth
from usage.storage.files import SavedFile, discard_files, names_under

# Raise this with any change to what a count finds in events, or to what it keeps.
COUNTING_VERSION = 1
CACHE_FOLDER = "caches"
# A smaller month is counted whole in less time than its cache takes to write.
KEPT_FROM_ROWS = 100_000
ALWAYS_FOLDED_ROWS = 1_000_000
COUNTS = ("last_file_id", "rows", "previous_rows", "event_count")


@dataclass
class CountProgress:
    """A new one stands for nothing counted yet, and for keeping nothing."""

    # All the event files up to this one have been folded in. They had this many rows.
    last_file_id: int = 0
    rows: int = 0
    previous_rows: int = 0
    event_count: int = 0
    was_folded: bool = False  # False if the latest count started from nothing.
    tallies: dict[int, Tally] = field(default_factory=dict)  # By the meter's id.
    files: CacheFiles = field(default_factory=CacheFiles)

    def split(self, stored: StoredMonth) -> tuple[StoredMonth, StoredMonth]:
        """The part of the month that has been folded in, and the part that has not."""
        old, new = stored.split(lambda file: file.last_original_id > self.last_file_id)
        # An import has been undone, or a merge has mixed old rows with new.
        if (old.row_count, old.previous_row_count) != (self.rows, self.previous_rows):
            raise CannotFoldError("Some of the counted files are gone.")
        if is_quicker_from_nothing(old, new):
            raise CannotFoldError("So much is new that starting again is quicker.")
        return old, new

    def advance_to(self, stored: StoredMonth, added_events: int) -> None:
        files = (*stored.files, *stored.previous_files)
        self.was_folded = self.last_file_id > 0
        self.last_file_id = max((file.last_original_id for file in files), default=0)
        self.rows, self.previous_rows = stored.row_count, stored.previous_row_count
        self.event_count += added_events


def is_quicker_from_nothing(old: StoredMonth, new: StoredMonth) -> bool:
    return bool(old.files) and new.row_count > max(old.row_count // 2, ALWAYS_FOLDED_ROWS)


def is_worth_keeping(app: App, stored: StoredMonth, today: date) -> bool:
    return stored.row_count >= KEPT_FROM_ROWS and _is_open(app.organization_id, stored.month, today)


def load_progress(
    cache: CountCache | None,
    meters: list[Meter] | None,
    save: Callable[[Path], SavedFile] | None = None,
) -> CountProgress:
    """What a cache holds, if it is whole and was made for these meters. None is any meters."""
    state = _checked_state(cache)
    if state is None or (meters is not None and state["meters"] != _definitions(meters)):
        return CountProgress(files=CacheFiles(save=save))
    tables = {name: [CacheFile(*part) for part in parts] for name, parts in state["tables"].items()}
    return CountProgress(
        **state["counts"],
        tallies={int(pk): Tally.from_json(tally) for pk, tally in state["tallies"].items()},
        files=CacheFiles(tables, save),
    )


def store_progress(app: App, month: date, meters: list[Meter], progress: CountProgress) -> None:
    """Replaces the month's cache with this progress, or with none if that is not to be kept."""
    require_lock(app.organization_id)
    old = CountCache.objects.filter(app=app, month=month)
    for paths in old.values_list("paths", flat=True):
        discard_files(set(paths) - progress.files.paths, soon=True)
        old.delete()
    if progress.files.is_kept:
        state = json.dumps(
            {
                "version": _version(),
                "meters": _definitions(meters),
                "counts": {name: getattr(progress, name) for name in COUNTS},
                "tallies": {pk: tally.as_json() for pk, tally in progress.tallies.items()},
                "tables": progress.files.tables,
            }
        )
        CountCache.objects.create(
            app=app,
            month=month,
            last_file_id=progress.last_file_id,
            state=state,
            state_hash=hashed(state),
            paths=sorted(progress.files.paths),
        )


def delete_closed_caches(today: date) -> None:
    """Deletes the caches of months that are final, with any file that a dead worker left there."""
    months = CountCache.objects.values_list("app__organization", "month").distinct()
    for organization_id, month in list(months):
        if not _is_open(organization_id, month, today):
            with locked(organization_id):
                CountCache.objects.for_organization(organization_id).filter(month=month).delete()
            for name in names_under(f"{CACHE_FOLDER}/{organization_id}/{month:%Y-%m}"):
                default_storage.delete(name)


def _is_open(organization_id: int, month: date, today: date) -> bool:
    """History that has never had a daily run is not final, but is no longer open either."""
    if today <= month_end(month):
        return True
    contracts = Contract.objects.filter(organization=organization_id)
    days = contracts.aggregate(most=Max("adjustment_days"))["most"] or 0
    is_final = FinalMonth.objects.filter(organization=organization_id, month=month).exists()
    return not is_final and today <= month_end(month) + timedelta(days=days + 1)


def _checked_state(cache: CountCache | None) -> dict[str, Any] | None:
    if cache is None or hashed(cache.state) != cache.state_hash:
        return None
    state: dict[str, Any] = json.loads(cache.state)
    return state if state["version"] == _version() else None


def _version() -> str:
    """DuckDB does not promise the same hashes from one version to the next."""
    return f"{COUNTING_VERSION} {EVENT_FORMAT} {duckdb.__version__}"


def _definitions(meters: list[Meter]) -> list[list[object]]:
    in_order = sorted(meters, key=lambda meter: meter.pk)
    return [[each.pk, each.kind, each.filters, each.field, each.min_events] for each in in_order]
