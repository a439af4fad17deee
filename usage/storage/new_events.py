"""Which events some new files add to a month, found without reading the month again.

Only an old row with the same id as a new one, or with the same content and no id, can be a
duplicate of it. Such rows are called rivals here. The usual rules for duplicates are applied to the
rivals alone, and then to the rivals with the new rows. The difference is what has changed.
"""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from common.databases.sql import Sql
from common.databases.workspace import Workspace
from usage.models import EventFile
from usage.storage.cache_files import CacheFiles
from usage.storage.duplicates import CONTENT, StoredMonth, find_duplicates
from usage.storage.event_format import read_event_files
from usage.storage.local_files import event_paths

# A smaller file's own ids are searched, since that is about as quick as opening an index.
INDEXED_FROM_ROWS = 100_000
MAX_ROWS_IN_MEMORY = 50_000
# New files are numbered from here, so that an old row is kept where two rows are identical.
FIRST_NEW_FILE_NUMBER = 2**22
EVENT_COLUMNS = f"id, {CONTENT}, properties"
INDEX_PREFIX = "ids:"


class Change(NamedTuple):
    added: Sql  # The name of a table or view with a row per added event.
    added_count: int
    displaced_count: int  # Old events that no longer count, since an earlier copy has come.


class NewEventFinder:
    """`old` and `new` are the two parts of one month. With nothing old, all of it is read."""

    def __init__(
        self, workspace: Workspace, old: StoredMonth, new: StoredMonth, cache: CacheFiles
    ) -> None:
        self.workspace, self.old, self.new, self.cache = workspace, old, new, cache
        self._files_read: list[EventFile] = []

    def find(self) -> Change:
        workspace = self.workspace
        new_rows = self._read(self.new.files, FIRST_NEW_FILE_NUMBER)
        files = [*self.old.files, *self.new.files]
        has_ids = any(file.rows_with_id for file in files)
        previous = self._look_back(self._read(self.new.previous_files if has_ids else []))
        ids = Sql("(SELECT id FROM $a UNION ALL SELECT id FROM $b)", a=new_rows, b=previous)
        has_new_ids = any(file.rows_with_id for file in (*self.new.files, *self.new.previous_files))

        rival_queries = self._with_same_content(new_rows)
        old_previous = Sql("(FROM $rows LIMIT 0)", rows=previous)
        if has_ids and has_new_ids:
            rival_queries += self._with_same_id(self.old.files, ids)
            if queries := self._with_same_id(self.old.previous_files, ids):
                old_previous = self._look_back(self._table_of(queries))
                previous = Sql("(FROM $a UNION ALL FROM $b)", a=previous, b=old_previous)

        rivals = self._table_of(rival_queries) if rival_queries else None
        if rivals is None or not self._count(rivals):
            duplicates = find_duplicates(workspace, new_rows, previous, self.new)
            added = Sql("FROM $a ANTI JOIN $b USING (row_id)", a=new_rows, b=duplicates.table)
            return Change(self._hold(added), self.new.row_count - duplicates.size, 0)
        return self._compare(new_rows, previous, rivals, old_previous)

    def update_index(self) -> None:
        """Keeps, for each large file with ids, a file of their hashes: 12 bytes a row."""
        files = [*self.old.files, *self.new.files]
        if any(file.rows_with_id for file in files):
            files += self._recent([*self.old.previous_files, *self.new.previous_files])
        wanted = {
            _index_name(file): file for file in files if file.rows_with_id >= INDEXED_FROM_ROWS
        }
        stored = {name for name in self.cache.tables if name.startswith(INDEX_PREFIX)}
        self.cache.forget(stored - wanted.keys())
        for name in wanted.keys() - stored:
            query = Sql(
                "SELECT hash(id) AS id_hash, row_number::INT AS row_number FROM $rows "
                "WHERE id IS NOT NULL",
                rows=self._look_back(self._read([wanted[name]])),
            )
            self.cache.replace(self.workspace, name, query)

    def check_files_read(self) -> None:
        """Raises DamagedFile if a file was changed after it was checked, and before it was read."""
        event_paths(self._files_read)

    def _compare(self, new_rows: Sql, previous: Sql, rivals: Sql, old_previous: Sql) -> Change:
        workspace, whole = self.workspace, self.old.joined_with(self.new)
        both = Sql("(FROM $new UNION ALL FROM $rivals)", new=new_rows, rivals=rivals)
        before = find_duplicates(workspace, rivals, old_previous, whole).table
        after = find_duplicates(workspace, both, previous, whole).table
        parts = {"new": new_rows, "rivals": rivals, "before": before, "after": after}
        added = Sql(
            """
            FROM $new ANTI JOIN $after USING (row_id)
            UNION ALL FROM $rivals SEMI JOIN $before USING (row_id) ANTI JOIN $after USING (row_id)
            """,
            **parts,
        )
        lost = workspace.create_table(
            Sql(
                "FROM $rivals SEMI JOIN $after USING (row_id) ANTI JOIN $before USING (row_id)",
                **parts,
            )
        )
        lost_count = self._count(lost)
        if not lost_count:
            table = self._hold(added)
            return Change(table, self._count(table), 0)
        # Without ids, the file with the most copies of a row wins. Its first copies add nothing.
        table = workspace.create_table(
            Sql(
                f"""
                SELECT {EVENT_COLUMNS} FROM ($added) EXCEPT ALL SELECT {EVENT_COLUMNS} FROM $lost
                """,
                added=added,
                lost=lost,
            )
        )
        added_count = self._count(table)
        replaced_count = self._count(Sql("($added)", added=added)) - added_count
        return Change(table, added_count, lost_count - replaced_count)

    def _with_same_id(self, files: Sequence[EventFile], ids: Sql) -> list[Sql]:
        """Queries for the files' rows with one of these ids. A hash only says where to look."""
        files = self._recent([file for file in files if file.rows_with_id])
        indexed = [file for file in files if self.cache.tables.get(_index_name(file))]
        others = [file for file in files if not self.cache.tables.get(_index_name(file))]
        candidates = [self._read(others)] if others else []
        if index := self.cache.read(*map(_index_name, indexed)):
            found = self.workspace.create_table(
                Sql(
                    """
                    SELECT file_index, row_number FROM $index
                    WHERE id_hash IN (SELECT hash(id) FROM $ids)
                    """,
                    index=index,
                    ids=ids,
                )
            )
            for (position,) in self.workspace.run(
                "SELECT DISTINCT file_index FROM $found", found=found
            ):
                candidates.append(
                    Sql(
                        """(
                            FROM $rows WHERE row_number IN
                                (SELECT row_number::BIGINT FROM $found WHERE file_index = $position)
                        )""",
                        rows=self._read([indexed[position]]),
                        found=found,
                        position=position,
                    )
                )
        return [
            Sql("FROM $rows SEMI JOIN $ids USING (id)", rows=rows, ids=ids) for rows in candidates
        ]

    def _with_same_content(self, new_rows: Sql) -> list[Sql]:
        """A query for the old rows without ids that may equal a new one. Those share its time."""
        new_days = [_days_of(file) for file in self.new.files if file.rows > file.rows_with_id]
        overlapping = [
            file
            for file in self.old.files
            if file.rows > file.rows_with_id
            and any(
                first <= _days_of(file)[1] and _days_of(file)[0] <= last for first, last in new_days
            )
        ]
        if not overlapping:
            return []
        query = Sql(
            f"""
            FROM $old WHERE id IS NULL AND time IN (SELECT time FROM $new WHERE id IS NULL)
                AND hash({CONTENT}) IN (SELECT hash({CONTENT}) FROM $new WHERE id IS NULL)
            """,
            old=self._read(overlapping),
            new=new_rows,
        )
        return [query]

    def _read(self, files: Sequence[EventFile], first_number: int | None = None) -> Sql:
        rows = read_event_files(
            self.workspace,
            event_paths(files),
            sources=[file.source.key for file in files],
            first_number=len(self._files_read) if first_number is None else first_number,
        )
        self._files_read += files
        return rows

    def _look_back(self, rows: Sql) -> Sql:
        """Leaves out the rows from before the last days of the previous month."""
        return Sql("(FROM $rows WHERE time >= $since)", rows=rows, since=self.new.look_back_to)

    def _recent(self, files: Sequence[EventFile]) -> list[EventFile]:
        return [file for file in files if _days_of(file)[1] >= self.new.look_back_to]

    def _hold(self, events: Sql) -> Sql:
        """Each meter would read a view's files again, which for a few rows is mostly overhead."""
        if self.new.row_count < MAX_ROWS_IN_MEMORY:
            return self.workspace.create_table(events)
        return self.workspace.create_view(events)

    def _table_of(self, queries: list[Sql]) -> Sql:
        return self.workspace.create_table(Sql.join(" UNION ALL ", queries))

    def _count(self, rows: Sql) -> int:
        return int(self.workspace.value("SELECT count(*) FROM $rows", rows=rows))


def _index_name(file: EventFile) -> str:
    return f"{INDEX_PREFIX}{file.path}"


def _days_of(file: EventFile) -> tuple[date, date]:
    """The first and the last day that the file can have events on."""
    return file.source.first_day or date.min, file.source.last_day or date.max
