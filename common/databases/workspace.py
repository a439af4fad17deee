"""Running queries in DuckDB, the embedded database that reads files and counts events."""

import glob
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event, Lock, Thread
from typing import Any
from uuid import uuid4

import duckdb
from django.conf import settings

from common.databases.sql import Sql
from common.errors import first_line

ENGINE_CONFIG: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "enable_external_file_cache": False,
    "preserve_insertion_order": False,
}

_engine_lock = Lock()


class Workspace:
    """A private DuckDB database and a scratch folder. `open_workspace` deletes both afterwards.

    The methods that take a query accept `Sql`, or the text and arguments from which to make one.
    """

    def __init__(self, connection: duckdb.DuckDBPyConnection, folder: Path) -> None:
        self.connection = connection
        self.folder = folder
        self._numbers = count(1)

    def run(self, query: str | Sql, /, **arguments: object) -> list[tuple[Any, ...]]:
        """Runs a query, and returns all of its rows."""
        try:
            return self._execute(query, arguments).fetchall()
        except duckdb.OutOfMemoryException as error:
            remedy = "Raise COUNT_MEMORY_MB, or free some disk."
            raise MemoryError(f"{first_line(error)}. {remedy}") from None

    def value(self, query: str | Sql, /, **arguments: object) -> Any:
        """The first value of a query's first row. INSERT and COPY give their number of rows."""
        return self.run(query, **arguments)[0][0]

    def stream(self, query: str | Sql, /, **arguments: object) -> Iterator[tuple[Any, ...]]:
        """Yields a query's rows without holding them all in memory."""
        self._execute(query, arguments)
        while rows := self.connection.fetchmany(10_000):
            yield from rows

    def create_table(self, query: Sql) -> Sql:
        """Stores a query's rows in a new table, and returns the table's name."""
        table = Sql(self.unique_name("table"))
        self.run("CREATE TABLE $table AS $query", table=table, query=query)
        return table

    def create_view(self, query: Sql) -> Sql:
        """Makes a view, and returns its name. DuckDB allows no parameters in a view."""
        view = Sql(self.unique_name("view"))
        self.run("CREATE VIEW $view AS $query", view=view, query=query)
        return view

    def unique_name(self, prefix: str) -> str:
        return f"{prefix}_{next(self._numbers)}"

    def _execute(self, query: str | Sql, arguments: dict[str, object]) -> duckdb.DuckDBPyConnection:
        if isinstance(query, str):
            query = Sql(query, **arguments)
        return self.connection.execute(*query.compile())


@contextmanager
def open_workspace() -> Iterator[Workspace]:
    name = f"workspace_{uuid4().hex}"
    with TemporaryDirectory(dir=scratch_folder()) as folder, _connect() as connection:
        connection.execute(f"""
            ATTACH ':memory:' AS {name}; SET search_path = '{name},memory';
            SET SESSION TimeZone = 'UTC';
            SET enable_progress_bar = true; SET enable_progress_bar_print = false;
            SET partitioned_write_flush_threshold = 8192
        """)
        try:
            yield Workspace(connection, Path(folder))
        finally:
            connection.execute(f"USE memory; DETACH {name}")


@contextmanager
def open_small_workspace(memory_mb: int, seconds: float) -> Iterator[Workspace]:
    """A workspace with one thread and an engine of its own, for queries that someone typed.

    Past its memory, a query raises MemoryError. Past its time, it raises duckdb.InterruptException.
    """
    limits: dict[str, Any] = {"memory_limit": f"{memory_mb}MiB", "threads": 1, "temp_directory": ""}
    is_closed = Event()
    with duckdb.connect(config=ENGINE_CONFIG | limits) as connection:

        def interrupt_when_late() -> None:
            wait = seconds
            while not is_closed.wait(wait):
                connection.interrupt()  # Between two queries this does nothing, so it is repeated.
                wait = 0.05

        watcher = Thread(target=interrupt_when_late)
        watcher.start()
        try:
            yield Workspace(connection, scratch_folder())
        finally:
            is_closed.set()
            watcher.join()


def define_shared_macros(sql: str) -> None:
    """Defines SQL macros for every workspace, once per process, since parsing them is slow."""
    with _engine_lock:
        _run_once(os.getpid(), sql)


def scratch_folder() -> Path:
    """The folder for temporary files. The system's own is often too small for a large count."""
    folder: Path = settings.DATA_DIR / "scratch"
    folder.mkdir(exist_ok=True)
    return folder


def literal_path(path: Path | str) -> str:
    """Escapes a path for DuckDB, which reads every path as a pattern with wildcards."""
    return glob.escape(str(path))


def _connect() -> duckdb.DuckDBPyConnection:
    with _engine_lock:
        return _engine(os.getpid()).cursor()


@cache
def _run_once(process_id: int, sql: str) -> None:
    _engine(process_id).execute(sql)


@cache
def _engine(process_id: int) -> duckdb.DuckDBPyConnection:
    """This process's DuckDB engine. It is slow to start, and does not survive a fork."""
    limits: dict[str, Any] = {
        "memory_limit": f"{settings.COUNT_MEMORY_MB}MiB",
        "threads": settings.COUNT_THREADS,
        "temp_directory": str(scratch_folder() / f"spill-{uuid4().hex}"),
    }
    return duckdb.connect(config=ENGINE_CONFIG | limits)
