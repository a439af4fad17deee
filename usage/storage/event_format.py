"""The format of an event file, and the SQL that reads any number of them as one table."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple
from uuid import UUID

from common.databases.sql import Sql
from common.databases.workspace import Workspace, literal_path
from usage.models import EVENT_FORMAT

# Properties that built-in meters read. Each has a column; the rest share the `properties` map.
NAMED_PROPERTIES = ("channel", "medium", "pass", "pipeline", "kind", "stage")
# Two rows without ids are the same event when all of these are equal.
CONTENT_COLUMNS = ("time", "event", "device", "user", "quantity", "billionths", *NAMED_PROPERTIES)
PASS_EVENTS = ("pass_create", "pass_install", "pass_update", "pass_delete", "pass_expire")
# Phones that hide their advertising id all send this one. It is read as no device.
ZERO_DEVICE = "00000000-0000-0000-0000-000000000000"
# SQL for a quantity with its fraction, as a number and as text.
QUANTITY = "(quantity::DECIMAL(38, 9) + billionths * 0.000000001)"
QUANTITY_TEXT = f"if(billionths = 0, quantity::TEXT, rtrim({QUANTITY}::TEXT, '0'))"


class Column(NamedTuple):
    type: str
    default: str = "NULL"  # Its value in a file that leaves it out. Format 1 left none out.


COLUMNS = {
    "id": Column("TEXT"),
    "time": Column("TIMESTAMP"),
    "event": Column("TEXT"),
    "device": Column("TEXT"),
    "user": Column("TEXT"),
    "quantity": Column("BIGINT", "'1'"),
    "billionths": Column("INTEGER", "'0'"),  # The part of the quantity after the point.
    **dict.fromkeys(NAMED_PROPERTIES, Column("TEXT")),
    "properties": Column("MAP(TEXT, TEXT)", "'{}'"),
    "source": Column("UUID"),  # NULL stands for the key of the file's own SourceFile.
    "never_a_copy": Column("BOOLEAN", "'false'"),  # Imported with --distinct: never a duplicate.
}
# Trying a dictionary on ids, and writing a bloom filter that nothing reads, would slow every write.
PARQUET_OPTIONS = (
    "FORMAT parquet, DICTIONARY_SIZE_LIMIT 2000, WRITE_BLOOM_FILTER false, ROW_GROUP_SIZE 61440"
)


def column_list(columns: Iterable[str]) -> str:
    """Our own column names, quoted and joined for use in SQL."""
    return ", ".join(f'"{column}"' for column in columns)


def default_medium(event: str) -> str:
    """SQL for the medium of an event that states none. `event` is SQL for the event's name."""
    is_pass = f"prefix({event}, 'pass_') AND list_contains({list(PASS_EVENTS)}, {event})"
    return f"if({is_pass}, 'wallet', 'app')"


def read_event_files(
    workspace: Workspace,
    paths: Iterable[Path],
    *,
    sources: Sequence[UUID] = (),
    first_number: int = 0,
) -> Sql:
    """Makes one view of all these files, with every column of the format, and returns its name.

    Each row also has its `file_index`, its `row_number` in that file, and a `row_id` that no other
    row has, also in views whose files are numbered from another `first_number`. With `sources`, a
    key for each file, no row's `source` is NULL.
    """
    files = [literal_path(path) for path in paths]
    if files:
        variable = workspace.unique_name("files")  # A view can read a variable, but no parameter.
        workspace.run(f"SET VARIABLE {variable} = $files", files=files)
        schema = ", ".join(
            f"'{name}': {{name: '{name}', type: '{column.type}', default_value: {column.default}}}"
            for name, column in COLUMNS.items()
        )
        rows = f"""read_parquet(
            getvariable('{variable}'), hive_partitioning = false, schema = MAP {{{schema}}}
        )"""
    else:
        nulls = ", ".join(f'NULL::{column.type} AS "{name}"' for name, column in COLUMNS.items())
        rows = f"(SELECT {nulls}, 0 AS file_index, 0 AS file_row_number LIMIT 0)"
    as_stored = [name for name in COLUMNS if name not in ("medium", "device", "source")]
    file_source = f"({list(map(str, sources))}::UUID[])[file_index::BIGINT + 1]"
    return workspace.create_view(
        Sql(f"""
            SELECT {column_list(as_stored)},
                nullif(device, '{ZERO_DEVICE}') AS device,
                coalesce(medium, {default_medium("event")}) AS medium,
                coalesce(source, {file_source}) AS source,
                file_index::BIGINT AS file_index, file_row_number AS row_number,
                ((file_index::BIGINT + {first_number}) << 40) + file_row_number AS row_id
            FROM {rows}
        """)
    )


def event_file_options(source_key: object, *, compressed: bool) -> str:
    """The options of the COPY statement that writes an event file."""
    compression = "zstd, COMPRESSION_LEVEL -1" if compressed else "uncompressed"
    metadata = f"{{format_version: '{EVENT_FORMAT}', source: '{source_key}'}}"
    return f"{PARQUET_OPTIONS}, COMPRESSION {compression}, KV_METADATA {metadata}"
