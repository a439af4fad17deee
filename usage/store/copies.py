"""Reading an app's month with each event once. Copies stay stored, and are left out here."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from common.dates import add_months
from usage.models import EventFile
from usage.store.files import CONTENT, listed, readable_paths
from usage.store.workspace import Workspace

LOOK_BACK = timedelta(days=7)
STORED = "read_parquet($files, hive_partitioning = false)"


@dataclass(frozen=True)
class StoredMonth:
    month: date
    files: Sequence[EventFile]
    files_before: Sequence[EventFile]

    @classmethod
    def of(cls, app_id: int, month: date) -> "StoredMonth":
        before = add_months(month, -1)
        files = list(EventFile.objects.filter(app_id=app_id, month__in=[before, month]))
        return cls(
            month,
            [file for file in files if file.month == month],
            [file for file in files if file.month == before and file.rows_with_id],
        )

    def without(self, source_ids: Collection[int]) -> "StoredMonth":
        return StoredMonth(
            self.month,
            [file for file in self.files if file.source_id not in source_ids],
            [file for file in self.files_before if file.source_id not in source_ids],
        )

    def load(self, workspace: Workspace, columns: Collection[str]) -> None:
        """Makes the table `events`, with these columns."""
        if not self.files:
            types = {"time": "TIMESTAMP", "quantity": "BIGINT", "properties": "MAP(TEXT, TEXT)"}
            typed = ", ".join(f'"{column}" {types.get(column, "TEXT")}' for column in columns)
            workspace.run(f"CREATE OR REPLACE TABLE events ({typed})")
            return
        sql, values = self._events(columns)
        workspace.run(f"CREATE OR REPLACE TABLE events AS {sql}", **values)

    def count(self, workspace: Workspace) -> int:
        if not self.files:
            return 0
        sql, values = self._events(["time"])
        return int(workspace.one(f"SELECT count(*) FROM ({sql})", **values))

    def _events(self, columns: Collection[str]) -> tuple[str, dict[str, object]]:
        values: dict[str, object] = {"files": readable_paths(self.files)}
        parts = []
        if any(file.rows_with_id for file in self.files):
            if self.files_before:
                values |= {"before": readable_paths(self.files_before)}
                values |= {"since": self.month - LOOK_BACK}
            parts.append(_with_ids(columns, look_back=bool(self.files_before)))
        if sources := {file.source_id for file in self.files if file.rows > file.rows_with_id}:
            may_overlap = len(sources) > 1 or any(file.has_repeats for file in self.files)
            parts.append(_without_ids(columns, may_overlap=may_overlap))
        return " UNION ALL ".join(f"({part})" for part in parts), values


def _with_ids(columns: Collection[str], *, look_back: bool) -> str:
    """Of events that share an id, the earliest. Content breaks a tie, so arrival order cannot."""
    seen_before = """
        ANTI JOIN (
            SELECT id FROM read_parquet($before, hive_partitioning = false) WHERE time >= $since
        ) USING (id)
    """
    # Few ids repeat, so only those are sorted.
    return f"""
        WITH fresh AS NOT MATERIALIZED (
            SELECT * FROM {STORED} {seen_before if look_back else ""} WHERE id IS NOT NULL
        ), repeated AS MATERIALIZED (
            SELECT id FROM {STORED} WHERE id IS NOT NULL GROUP BY id HAVING count(*) > 1
        )
        SELECT {listed(columns)} FROM fresh ANTI JOIN repeated USING (id)
        UNION ALL
        SELECT {listed(columns)} FROM fresh SEMI JOIN repeated USING (id)
        QUALIFY row_number() OVER (PARTITION BY id ORDER BY {listed(CONTENT)}, properties) = 1
    """


def _without_ids(columns: Collection[str], *, may_overlap: bool) -> str:
    """Of identical rows in several source files, those of the file that has the most."""
    rows = f"SELECT {listed(columns)} FROM {STORED} WHERE id IS NULL"
    if not may_overlap:
        return rows
    others = "properties" if "properties" in columns else "true"
    return f"""
        WITH per_source AS (
            SELECT {listed(CONTENT)}, count(*) AS copies, list_sort(list({others})) AS others
            FROM {STORED} WHERE id IS NULL AND NOT never_a_copy
            GROUP BY {listed(CONTENT)}, source
        ), kept AS (
            SELECT {listed(CONTENT)}, unnest(others) AS properties FROM (
                SELECT * FROM per_source QUALIFY row_number() OVER (
                    PARTITION BY {listed(CONTENT)} ORDER BY copies DESC, others
                ) = 1
            )
        )
        SELECT {listed(columns)} FROM kept UNION ALL {rows} AND never_a_copy
    """
