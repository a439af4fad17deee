import glob
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb
from django.conf import settings


@dataclass(frozen=True)
class Workspace:
    """A DuckDB of one's own and a scratch folder, both gone afterwards."""

    connection: duckdb.DuckDBPyConnection
    folder: Path

    def run(self, sql: str, /, **values: object) -> list[tuple[Any, ...]]:
        """Anything that a user wrote goes in as a `$value`, never in the SQL."""
        return self.connection.execute(sql, values).fetchall()

    def one(self, sql: str, /, **values: object) -> Any:
        return self.run(sql, **values)[0][0]


@contextmanager
def open_workspace() -> Iterator[Workspace]:
    scratch = settings.DATA_DIR / "scratch"  # The system's own is often too small to spill into.
    scratch.mkdir(exist_ok=True)
    offline = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    with (
        TemporaryDirectory(dir=scratch) as folder,
        duckdb.connect(config={**offline, "temp_directory": f"{folder}/spill"}) as connection,
    ):
        connection.execute(
            "SET TimeZone = 'UTC'; SET preserve_insertion_order = false;"
            "SET enable_progress_bar = true; SET enable_progress_bar_print = false"
        )
        yield Workspace(connection, Path(folder))


def literal_path(path: Path | str) -> str:
    """DuckDB reads every path as a pattern."""
    return glob.escape(str(path))
