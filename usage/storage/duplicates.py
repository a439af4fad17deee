"""Reading an app's month with each event once.

Duplicates are stored like any other row, and are left out here each time the month is read. So
the order in which files arrive cannot change a figure.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import NamedTuple

from common.databases.sql import Sql
from common.databases.workspace import Workspace
from common.dates import add_months
from usage.models import EventFile
from usage.storage.event_format import CONTENT_COLUMNS, column_list, read_event_files
from usage.storage.local_files import event_paths

LOOK_BACK = timedelta(days=7)  # An id is also looked for this far into the month before.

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
        SELECT *, hash({CONTENT}) AS content_hash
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


class Duplicates(NamedTuple):
    table: Sql  # The name of a table of their `row_id`s.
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
    def row_count(self) -> int:
        return sum(file.rows for file in self.files)

    @property
    def previous_row_count(self) -> int:
        return sum(file.rows for file in self.previous_files)

    @property
    def look_back_to(self) -> date:
        return self.month - LOOK_BACK

    def split(self, is_new: Callable[[EventFile], bool]) -> tuple["StoredMonth", "StoredMonth"]:
        """The month with only its old files, and with only its new ones."""

        def part(new: bool) -> StoredMonth:
            files = [file for file in self.files if is_new(file) == new]
            previous_files = [file for file in self.previous_files if is_new(file) == new]
            return replace(self, files=files, previous_files=previous_files)

        return part(new=False), part(new=True)

    def joined_with(self, other: "StoredMonth") -> "StoredMonth":
        previous_files = [*self.previous_files, *other.previous_files]
        return replace(self, files=[*self.files, *other.files], previous_files=previous_files)

    def read(self, workspace: Workspace) -> Sql:
        """A view of every row, duplicates included."""
        sources = [file.source.key for file in self.files]
        return read_event_files(workspace, event_paths(self.files), sources=sources)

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
        previous = read_event_files(workspace, event_paths(self.previous_files))
        previous = Sql("(FROM $rows SEMI JOIN $some USING (id))", rows=previous, some=some)
        duplicates = find_duplicates(workspace, workspace.create_table(rivals), previous, self)
        return {row_id for (row_id,) in workspace.run("FROM $table", table=duplicates.table)}


def find_duplicates(
    workspace: Workspace, rows: Sql, previous_rows: Sql, stored: StoredMonth
) -> Duplicates:
    """`rows` come from the files of `stored`. A query that could find nothing is not run."""
    queries = []
    if any(file.rows_with_id for file in stored.files):
        since = stored.look_back_to
        queries.append(Sql(DUPLICATES_BY_ID, rows=rows, previous_rows=previous_rows, since=since))
    sources_without_ids = {file.source_id for file in stored.files if file.rows > file.rows_with_id}
    has_repeats = any(file.has_repeats for file in stored.files)
    if len(sources_without_ids) > 1 or (sources_without_ids and has_repeats):
        queries.append(Sql(DUPLICATES_BY_CONTENT, rows=rows))
    table = workspace.create_table(Sql("SELECT NULL::BIGINT AS row_id LIMIT 0"))
    sizes = [
        workspace.value("INSERT INTO $table $query", table=table, query=each) for each in queries
    ]
    return Duplicates(table, sum(sizes))
