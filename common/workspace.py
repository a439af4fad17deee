import glob
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from typing import Any
from uuid import uuid4

import duckdb
from django.conf import settings

from common.errors import first_line

_starting = Lock()


@dataclass(frozen=True)
class Workspace:
    """A DuckDB database of one's own and a scratch folder, both gone afterwards."""

    connection: duckdb.DuckDBPyConnection
    folder: Path

    def run(self, sql: str, /, **values: object) -> list[tuple[Any, ...]]:
        """Anything that a user wrote goes in as a `$value`, never in the SQL."""
        try:
            return self.connection.execute(sql, values).fetchall()
        except duckdb.OutOfMemoryException as error:
            remedy = "Raise COUNT_MEMORY_MB, or free some disk."
            raise MemoryError(f"{first_line(error)}. {remedy}") from None

    def stream(self, sql: str, /, **values: object) -> Iterator[tuple[Any, ...]]:
        self.connection.execute(sql, values)
        while rows := self.connection.fetchmany(10_000):
            yield from rows

    def one(self, sql: str, /, **values: object) -> Any:
        return self.run(sql, **values)[0][0]


@contextmanager
def open_workspace() -> Iterator[Workspace]:
    name = f"workspace_{uuid4().hex}"
    with TemporaryDirectory(dir=scratch_folder()) as folder, _cursor() as own:
        own.execute(f"""
            ATTACH ':memory:' AS {name}; SET search_path = '{name},memory';
            SET SESSION TimeZone = 'UTC';
            SET enable_progress_bar = true; SET enable_progress_bar_print = false;
            SET partitioned_write_flush_threshold = 8192
        """)
        try:
            yield Workspace(own, Path(folder))
        finally:
            own.execute(f"USE memory; DETACH {name}")


def share_macros(sql: str) -> None:
    """Defines them once for all of a process's workspaces, as reading them is slow."""
    with _starting:
        _define(os.getpid(), sql)


def scratch_folder() -> Path:
    """The system's own temporary folder is often too small to spill into."""
    folder: Path = settings.DATA_DIR / "scratch"
    folder.mkdir(exist_ok=True)
    return folder


def _cursor() -> duckdb.DuckDBPyConnection:
    with _starting:
        return _engine(os.getpid()).cursor()


@cache
def _define(process_id: int, sql: str) -> None:
    _engine(process_id).execute(sql)


@cache
def _engine(process_id: int) -> duckdb.DuckDBPyConnection:
    """One per process: it is slow to start, and does not survive a fork."""
    return duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "enable_external_file_cache": False,
            "preserve_insertion_order": False,
            "memory_limit": f"{settings.COUNT_MEMORY_MB}MiB",
            "threads": settings.COUNT_THREADS,
            "temp_directory": str(scratch_folder() / f"spill-{uuid4().hex}"),
        }
    )


def literal_path(path: Path | str) -> str:
    """DuckDB reads every path as a pattern."""
    return glob.escape(str(path))
