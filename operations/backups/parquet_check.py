"""Checking that a Parquet file is undamaged, for `backup` and `verify`."""

from pathlib import Path

import duckdb

from common.databases.workspace import literal_path, open_workspace
from common.errors import first_line
from usage.storage.checksums import checksum_of

# Hashing the rows makes DuckDB read every value. It would take a count alone from the footer.
COUNT_BY_READING = """
    SELECT count(*), max(hash(file)) FROM read_parquet($path, hive_partitioning = false) file
"""


def describe_damage(path: Path, expected_rows: int | None, checksum: str) -> str | None:
    """What is wrong with a file, in words that follow its name, or None if nothing is."""
    try:
        with open_workspace() as workspace:
            rows = workspace.value(COUNT_BY_READING, path=literal_path(path))
    except duckdb.Error as error:
        return f"cannot be read: {first_line(error)}"
    if expected_rows is not None and rows != expected_rows:
        return f"has {rows:,} rows, not {expected_rows:,}."
    if checksum and checksum_of(path) != checksum:
        return "is damaged: it does not match the checksum taken when it was written."
    return None
