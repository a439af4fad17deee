"""Reading an app's month with each event once.

Duplicates are stored like any other row, and are left out here each time the month is read. So
the order in which files arrive cannot change a figure.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

from django.core.cache import cache

from common.dates import add_months
from common.sql import Sql
from common.tokens import hashed
from common.workspace import Workspace, open_workspace
from usage.models import EventFile
from usage.storage.event_format import CONTENT_COLUMNS, column_list, read_event_files
from usage.storage.local_files import event_paths

LOOK_BACK = timedelta(days=7)  # An id is also looked for this far into the month before.
EVENT_COUNT_CACHE_TIME = timedelta(days=3)
MAX_ROWS_IN_MEMORY = 50_000

CONTENT = column_list(CONTENT_COLUMNS)

# Both queries use a hash only to find the few rows worth comparing. The values then decide.

# Of events that share an id, the earliest is kept. Content breaks a tie, never arrival order.
DUPLICATES_BY_ID = f"""
    WITH last_month AS MATERIALIZED (
        SELECT id, time FROM $previous_rows WHERE time >= $since AND id IS NOT NULL
    ), repeated_hashes AS MATERIALIZED (
        FROM (
            SELECT hash(id) AS id_hash FROM $rows WHERE id IS NOT NULL
            UNION ALL SELECT hash(id) FROM last_month
        ) QUALIFY id_hash = lag(id_hash) OVER (ORDER BY id_hash)
    )
    SELECT row_id FROM (FROM $rows WHERE id IS NOT NULL UNION ALL BY NAME FROM last_month)
    SEMI JOIN repeated_hashes ON hash(id) = id_hash
    QUALIFY row_number() OVER (PARTITION BY id ORDER BY {CONTENT}, properties, row_id) > 1
        AND row_id IS NOT NULL
"""

# Of identical rows without ids in several source files, those of the file with the most are kept.
DUPLICATES_BY_CONTENT = f"""
    WITH without_id AS NOT MATERIALIZED (
        SELECT * REPLACE (coalesce(source, ($sources::UUID[])[file_index + 1]) AS source),
            hash({CONTENT}) AS content_hash
        FROM $rows WHERE id IS NULL AND NOT never_a_copy
    ), shared_hashes AS (
        SELECT content_hash FROM without_id GROUP BY content_hash HAVING min(source) != max(source)
    ), per_source AS (
        SELECT {CONTENT}, list(row_id) AS row_ids, list_sort(list(properties)) AS tie_breaker
        FROM without_id SEMI JOIN shared_hashes USING (content_hash) GROUP BY {CONTENT}, source
    )
    SELECT unnest(row_ids) FROM (
        SELECT row_ids FROM per_source QUALIFY row_number() OVER (
            PARTITION BY {CONTENT} ORDER BY len(row_ids) DESC, tie_breaker, list_min(row_ids)
        ) > 1
    )
"""


class DistinctEvents(NamedTuple):
    table: Sql  # The name of a table or view with a row per event.
    size: int


@dataclass(frozen=True)
class StoredMonth:
    """The event files of one app's month."""

    app_id: int
    month: date
    files: Sequence[EventFile]
    previous_files: Sequence[EventFile]  # Those of the month before that have ids.

    @classmethod
    def fetch(cls, app_id: int, month: date) -> "StoredMonth":
        previous_month = add_months(month, -1)
        both_months = EventFile.objects.filter(app_id=app_id, month__in=[previous_month, month])
        files = list(both_months.select_related("source").order_by("pk"))
        return cls(
            app_id,
            month,
            [file for file in files if file.month == month],
            [file for file in files if file.month == previous_month and file.rows_with_id],
        )

    @property
    def paths(self) -> list[str]:
        """Every stored file that reading the month needs."""
        return [file.path for file in (*self.files, *self.previous_files)]

    def without_sources(self, source_ids: Collection[int]) -> "StoredMonth":
        return StoredMonth(
            self.app_id,
            self.month,
            [file for file in self.files if file.source_id not in source_ids],
            [file for file in self.previous_files if file.source_id not in source_ids],
        )

    def distinct_events(self, workspace: Workspace) -> DistinctEvents:
        rows = read_event_files(workspace, event_paths(self.files))
        duplicates = workspace.create_table(Sql("SELECT NULL::BIGINT AS row_id LIMIT 0"))
        duplicate_count = 0
        for query in self._duplicate_queries(workspace, rows):
            duplicate_count += workspace.value("INSERT INTO $to $query", to=duplicates, query=query)

        row_count = sum(file.rows for file in self.files)
        events = Sql("FROM $rows ANTI JOIN $others USING (row_id)", rows=rows, others=duplicates)
        # Each meter would read a view's files again, which for a small month is mostly overhead.
        if row_count < MAX_ROWS_IN_MEMORY:
            table = workspace.create_table(events)
        else:
            table = workspace.create_view(events)
        return DistinctEvents(table, row_count - duplicate_count)

    def duplicates_among(self, workspace: Workspace, rows: Sql, some: Sql) -> set[int]:
        """The `row_id`s of the duplicates in `some`, a table of a few of this month's `rows`."""
        rivals = Sql(
            f"""
            FROM $rows SEMI JOIN $some USING (id)
            UNION ALL FROM $rows WHERE id IS NULL
                AND time IN (SELECT time FROM $some WHERE id IS NULL)
                AND hash({CONTENT}) IN (SELECT hash({CONTENT}) FROM $some)
            """,
            rows=rows,
            some=some,
        )
        queries = self._duplicate_queries(workspace, workspace.create_table(rivals), few=True)
        return {row_id for query in queries for (row_id,) in workspace.run(query)}

    def check_files(self) -> None:
        """Raises DamagedFile unless every file that `distinct_events` reads is whole."""
        has_ids = any(file.rows_with_id for file in self.files)
        event_paths([*self.files, *(self.previous_files if has_ids else ())])

    def event_count(self) -> int:
        """The number of distinct events, from the cache if these very files have been counted."""
        if not self.files:
            return 0
        cached = dict(self._cached_counts())
        if self._files_hash in cached:
            return cached[self._files_hash]
        with open_workspace() as workspace:
            return self.distinct_events(workspace).size

    def cache_event_count(self, count: int) -> None:
        """Keeps this count and the one before. An import's receipt compares the two."""
        counts = [*self._cached_counts()[-1:], (self._files_hash, count)]
        cache.set(self._cache_key, counts, EVENT_COUNT_CACHE_TIME.total_seconds())

    def _duplicate_queries(
        self, workspace: Workspace, rows: Sql, *, few: bool = False
    ) -> list[Sql]:
        """Queries for the `row_id`s of duplicates. One that could find none is left out."""
        queries = []
        if any(file.rows_with_id for file in self.files):
            previous_rows = read_event_files(workspace, event_paths(self.previous_files))
            if few:
                previous_rows = Sql(
                    "(FROM $previous SEMI JOIN $rows USING (id))", previous=previous_rows, rows=rows
                )
            since = self.month - LOOK_BACK
            queries.append(
                Sql(DUPLICATES_BY_ID, rows=rows, previous_rows=previous_rows, since=since)
            )
        sources_without_ids = {
            file.source_id for file in self.files if file.rows > file.rows_with_id
        }
        has_repeats = any(file.has_repeats for file in self.files)
        if len(sources_without_ids) > 1 or (sources_without_ids and has_repeats):
            sources = [str(file.source.key) for file in self.files]
            queries.append(Sql(DUPLICATES_BY_CONTENT, rows=rows, sources=sources))
        return queries

    def _cached_counts(self) -> list[tuple[str, int]]:
        return list(cache.get(self._cache_key, []))

    @property
    def _cache_key(self) -> str:
        return f"events:{self.app_id}:{self.month}"

    @property
    def _files_hash(self) -> str:
        return hashed(" ".join(sorted(self.paths)))
