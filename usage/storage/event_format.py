"""The format of an event file, and the SQL that reads any number of them as one table."""

from collections.abc import Iterable
from pathlib import Path

from common.workspace import Workspace, literal_path
from usage.models import EVENT_FORMAT

# Properties that built-in meters read. Each has a column; the rest share the `properties` map.
NAMED_PROPERTIES = ("channel", "medium", "pass", "pipeline", "kind", "stage")
# Rows without ids are the same event when all of these are equal.
CONTENT = ("time", "event", "device", "user", "quantity", *NAMED_PROPERTIES)
PASS_EVENTS = ("pass_create", "pass_install", "pass_update", "pass_delete", "pass_expire")

# Each column's type, and its value in a file that leaves it out. Format 1 left none out.
COLUMNS = dict.fromkeys(("id", *CONTENT), ("TEXT", "NULL")) | {
    "time": ("TIMESTAMP", "NULL"),
    "quantity": ("BIGINT", "'1'"),
    "properties": ("MAP(TEXT, TEXT)", "'{}'"),
    "source": ("UUID", "NULL"),  # If not the source that the file is listed under.
    "never_a_copy": ("BOOLEAN", "'false'"),
}
# Trying a dictionary on ids, and a bloom filter that nothing asks, would slow every write.
PARQUET = (
    "FORMAT parquet, DICTIONARY_SIZE_LIMIT 2000, WRITE_BLOOM_FILTER false, ROW_GROUP_SIZE 61440"
)
SCHEMA = ", ".join(
    f"'{name}': {{name: '{name}', type: '{kind}', default_value: {default}}}"
    for name, (kind, default) in COLUMNS.items()
)


def listed(columns: Iterable[str]) -> str:
    return ", ".join(f'"{column}"' for column in columns)


def usual_medium(event: str) -> str:
    is_pass = f"prefix({event}, 'pass_') AND list_contains({list(PASS_EVENTS)}, {event})"
    return f"if({is_pass}, 'wallet', 'app')"


def view_files(workspace: Workspace, name: str, paths: Iterable[Path]) -> None:
    """Makes a view of every column, with each row's `file_index` and a `place` of its own."""
    files = [literal_path(path) for path in paths]
    workspace.run(f"SET VARIABLE {name}_files = $files", files=files)
    rows = f"""
        read_parquet(
            getvariable('{name}_files'), hive_partitioning = false, schema = MAP {{{SCHEMA}}}
        )
    """
    if not files:
        blanks = ", ".join(f'NULL::{kind} AS "{column}"' for column, (kind, _) in COLUMNS.items())
        rows = f"(SELECT {blanks}, 0 AS file_index, 0 AS file_row_number LIMIT 0)"
    workspace.run(f"""
        CREATE OR REPLACE VIEW {name} AS
        SELECT {listed(column for column in COLUMNS if column != "medium")},
            coalesce(medium, {usual_medium("event")}) AS medium, file_index::BIGINT AS file_index,
            (file_index::BIGINT << 40) + file_row_number AS place
        FROM {rows}
    """)


def parquet_options(source_key: object, *, compressed: bool) -> str:
    compression = "zstd, COMPRESSION_LEVEL -1" if compressed else "uncompressed"
    stated = f"{{format_version: '{EVENT_FORMAT}', source: '{source_key}'}}"
    return f"{PARQUET}, COMPRESSION {compression}, KV_METADATA {stated}"
