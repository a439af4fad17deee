"""Reading an app's month with each event once. Copies stay stored, and are left out here."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from django.core.cache import cache

from common.dates import add_months
from common.tokens import hashed
from common.workspace import Workspace, open_workspace
from usage.models import EventFile
from usage.storage.event_format import CONTENT, listed, view_files
from usage.storage.local_files import event_paths

LOOK_BACK = timedelta(days=7)
COUNT_KEPT = timedelta(days=3)
HELD_IN_MEMORY = 50_000  # Rows

# Hashes only find the few rows worth comparing. The values themselves decide.

# Of events that share an id, the earliest stays. Content breaks a tie, so arrival order cannot.
SHARING_AN_ID = f"""
    WITH lately AS MATERIALIZED (
        SELECT id, time FROM stored_before WHERE time >= $since AND id IS NOT NULL
    ), suspects AS MATERIALIZED (
        FROM (
            SELECT hash(id) AS sign FROM stored WHERE id IS NOT NULL
            UNION ALL SELECT hash(id) FROM lately
        ) QUALIFY sign = lag(sign) OVER (ORDER BY sign)
    )
    SELECT place FROM (FROM stored WHERE id IS NOT NULL UNION ALL BY NAME FROM lately)
    SEMI JOIN suspects ON hash(id) = sign
    QUALIFY row_number() OVER (PARTITION BY id ORDER BY {listed(CONTENT)}, properties) > 1
        AND place IS NOT NULL
"""

# Of identical rows in several source files, those of the file that has the most stay.
IDENTICAL_ROWS = f"""
    WITH plain AS NOT MATERIALIZED (
        SELECT * REPLACE (coalesce(source, ($sources::UUID[])[file_index + 1]) AS source),
            hash({listed(CONTENT)}) AS sign
        FROM stored WHERE id IS NULL AND NOT never_a_copy
    ), suspects AS (
        SELECT sign FROM plain GROUP BY sign HAVING min(source) != max(source)
    ), per_source AS (
        SELECT {listed(CONTENT)}, list(place) AS places, list_sort(list(properties)) AS others
        FROM plain SEMI JOIN suspects USING (sign) GROUP BY {listed(CONTENT)}, source
    )
    SELECT unnest(places) FROM (
        SELECT places FROM per_source QUALIFY row_number() OVER (
            PARTITION BY {listed(CONTENT)} ORDER BY len(places) DESC, others
        ) > 1
    )
"""


@dataclass(frozen=True)
class StoredMonth:
    app_id: int
    month: date
    files: Sequence[EventFile]
    files_before: Sequence[EventFile]

    @classmethod
    def of(cls, app_id: int, month: date) -> "StoredMonth":
        before = add_months(month, -1)
        listed_files = EventFile.objects.filter(app_id=app_id, month__in=[before, month])
        files = list(listed_files.select_related("source"))
        return cls(
            app_id,
            month,
            [file for file in files if file.month == month],
            [file for file in files if file.month == before and file.rows_with_id],
        )

    def without(self, source_ids: Collection[int]) -> "StoredMonth":
        return StoredMonth(
            self.app_id,
            self.month,
            [file for file in self.files if file.source_id not in source_ids],
            [file for file in self.files_before if file.source_id not in source_ids],
        )

    def load(self, workspace: Workspace) -> int:
        """Makes `events`, and returns how many it has."""
        view_files(workspace, "stored", event_paths(self.files))
        workspace.run("CREATE TABLE copies (place BIGINT)")
        copies = 0
        if any(file.rows_with_id for file in self.files):
            view_files(workspace, "stored_before", event_paths(self.files_before))
            since = self.month - LOOK_BACK
            copies += workspace.one(f"INSERT INTO copies {SHARING_AN_ID}", since=since)
        without_ids = {file.source_id for file in self.files if file.rows > file.rows_with_id}
        if len(without_ids) > 1 or (without_ids and any(file.has_repeats for file in self.files)):
            sources = [str(file.source.key) for file in self.files]
            copies += workspace.one(f"INSERT INTO copies {IDENTICAL_ROWS}", sources=sources)
        rows = sum(file.rows for file in self.files)
        # Each meter reads a view's files anew, which for a small month is mostly planning.
        kind = "TABLE" if rows < HELD_IN_MEMORY else "VIEW"
        workspace.run(f"CREATE {kind} events AS FROM stored ANTI JOIN copies USING (place)")
        return rows - int(copies)

    def count(self) -> int:
        known: int | None = dict(self._remembered()).get(self._stamp) if self.files else 0
        if known is None:
            with open_workspace() as workspace:
                known = self.load(workspace)
        return known

    def remember(self, count: int) -> None:
        """A set of files always holds as many events. A receipt asks for the last two counts."""
        latest = [*self._remembered()[-1:], (self._stamp, count)]
        cache.set(f"events:{self.app_id}:{self.month}", latest, COUNT_KEPT.total_seconds())

    def _remembered(self) -> list[tuple[str, int]]:
        return list(cache.get(f"events:{self.app_id}:{self.month}", []))

    @property
    def _stamp(self) -> str:
        return hashed(" ".join(sorted(file.path for file in (*self.files, *self.files_before))))
