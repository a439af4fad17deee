"""Whether a Parquet file is whole."""

from pathlib import Path

import duckdb

from common.errors import first_line
from common.workspace import literal_path, open_workspace


def damage_to(path: Path, rows: int | None) -> str | None:
    """Reads all of it. `rows` is how many it should have, if that is known."""
    sql = (
        "SELECT count(*), max(hash(file)) FROM read_parquet($path, hive_partitioning = false) file"
    )
    try:
        with open_workspace() as workspace:
            found = workspace.one(sql, path=literal_path(path))
    except duckdb.Error as error:
        return f"cannot be read: {first_line(error)}"
    return None if rows in (None, found) else f"has {found:,} rows, not {rows:,}."
