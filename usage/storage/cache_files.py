"""The Parquet files that one count of a month leaves for the next. Losing them loses nothing."""

import os
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from common.databases.sql import Sql
from common.databases.workspace import Workspace, literal_path
from usage.storage.checksums import DamagedFile
from usage.storage.event_format import PARQUET_OPTIONS
from usage.storage.files import SavedFile
from usage.storage.local_files import local_path

# A part with fewer rows than this is cheaper to write again than to keep as a file of its own.
MIN_PART_ROWS = 20_000


class CannotFoldError(Exception):
    """What the last count left is of no use for this one, which must start from nothing."""


class CacheFile(NamedTuple):
    path: str
    checksum: str
    rows: int


class CacheFiles:
    """Tables by name, each stored in one or more parts. Without `save`, nothing is stored."""

    def __init__(
        self,
        tables: dict[str, list[CacheFile]] | None = None,
        save: Callable[[Path], SavedFile] | None = None,
    ) -> None:
        self.tables = dict(tables or {})
        self._save = save
        self._read: set[CacheFile] = set()

    @property
    def is_kept(self) -> bool:
        return self._save is not None

    @property
    def paths(self) -> set[str]:
        return {part.path for parts in self.tables.values() for part in parts}

    def read(self, *names: str) -> Sql | None:
        """The rows of these tables, for after a FROM. None if there are none."""
        parts = [part for name in names for part in self.tables.get(name, [])]
        return self._read_parts(parts) if parts else None

    def replace(self, workspace: Workspace, name: str, query: Sql) -> Sql:
        """Makes a query's rows the whole table, and returns them for after a FROM."""
        self.tables[name] = []
        return self._add_part(workspace, name, query)

    def append(self, workspace: Workspace, name: str, table: Sql) -> None:
        """Adds a table's rows. Parts double in size, so they are few, and seldom rewritten."""
        rows = workspace.value("SELECT count(*) FROM $table", table=table)
        if not rows:
            return
        parts, absorbed = list(self.tables.get(name, [])), []
        while parts and parts[-1].rows < max(2 * rows, MIN_PART_ROWS):
            absorbed.append(parts.pop())
            rows += absorbed[-1].rows
        query = Sql("FROM $table", table=table)
        if absorbed:
            query = Sql("$new UNION ALL FROM $old", new=query, old=self._read_parts(absorbed))
        self.tables[name] = parts
        self._add_part(workspace, name, query)

    def forget(self, names: Collection[str]) -> None:
        self.tables = {name: parts for name, parts in self.tables.items() if name not in names}

    def check_files_read(self) -> None:
        """A file may have been changed after it was checked, and before it was read."""
        for part in self._read:
            _checked_path(part)

    def _add_part(self, workspace: Workspace, name: str, query: Sql) -> Sql:
        assert self._save
        path = workspace.folder / f"{workspace.unique_name('part')}.parquet"
        rows = workspace.value(
            f"COPY ($query) TO $path ({PARQUET_OPTIONS}, COMPRESSION uncompressed)",
            query=query,
            path=str(path),
        )
        if rows:
            os.link(path, to_save := path.with_suffix(".saved"))  # Saving a file moves it.
            self.tables[name] = [*self.tables[name], CacheFile(*self._save(to_save), rows)]
        return _read_parquet([path])

    def _read_parts(self, parts: Sequence[CacheFile]) -> Sql:
        self._read.update(parts)
        return _read_parquet([_checked_path(part) for part in parts])


def _checked_path(part: CacheFile) -> Path:
    try:
        return local_path(part.path, part.checksum)
    except DamagedFile as damage:
        raise CannotFoldError(str(damage)) from None


def _read_parquet(paths: Sequence[Path]) -> Sql:
    files = [literal_path(path) for path in paths]
    return Sql("read_parquet($files, hive_partitioning = false)", files=files)
