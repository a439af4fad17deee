"""Writing events as Parquet files in the scratch folder: one file for each app and month."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import mkdtemp
from typing import Any
from uuid import uuid5

from common.databases.sql import Sql
from common.databases.workspace import Workspace
from usage.intake.layouts import REPEATED
from usage.models import SourceFile
from usage.storage.event_format import COLUMNS, event_file_options

OWNER_FIELDS = ("organization", "app")
# DuckDB splits rows by writing them into folders that are named after the organization and app.
# A folder's name can have 255 bytes, and escaping can turn each byte of a name into three.
MAX_NAME_BYTES_IN_FOLDER = 80


@dataclass(frozen=True)
class WrittenFile:
    """An event file that is still in the scratch folder."""

    path: Path
    organization: str
    app: str
    month: date
    first_day: date
    last_day: date
    rows: int
    rows_with_id: int
    has_repeats: bool


def write_event_files(
    workspace: Workspace,
    rows: Sql,
    source: SourceFile,
    *,
    fields: Collection[str],
    fixed_owner: Mapping[str, str],
    sample: Sql,
) -> list[WrittenFile]:
    """Writes the query `rows`. It leaves out columns not in `fields`: empty ones take time too.

    `fixed_owner` has the organization or the app, if that is the same in every row. `sample` names
    a table of some or all of the rows. A long name that is not in it raises duckdb.Error.
    """
    long_names = {
        field: _long_names(workspace, sample, field)
        for field in OWNER_FIELDS
        if field not in fixed_owner
    }
    columns = _event_columns(source, fields)
    columns += [_folder_column(field, names) for field, names in long_names.items()]
    # Ids and devices are mostly random text, so only a file with properties is worth compressing.
    options = event_file_options(source.key, compressed="properties" in fields)
    results = workspace.run(
        f"""
        COPY (SELECT $columns, date_trunc('month', time)::DATE AS month FROM ($rows) AS row)
        TO $folder (
            {options}, PARTITION_BY ({", ".join([*long_names, "month"])}),
            FILENAME_PATTERN '{{uuid}}', RETURN_STATS
        )
        """,
        columns=Sql.join(", ", columns),
        rows=rows,
        folder=mkdtemp(dir=workspace.folder),
    )
    written = []
    for path, row_count, _, _, statistics, folders, *_ in results:
        owner = dict(fixed_owner)
        for field, names in long_names.items():
            owner[field] = _name_from_folder(folders[field], names)
        times = statistics['"time"']
        written.append(
            WrittenFile(
                path=Path(path),
                organization=owner["organization"],
                app=owner["app"],
                month=date.fromisoformat(folders["month"]),
                first_day=date.fromisoformat(times["min"][:10]),
                last_day=date.fromisoformat(times["max"][:10]),
                rows=row_count,
                rows_with_id=_filled_rows(statistics, "id", row_count),
                # Only a row that repeats another row of its own file has a `source`.
                has_repeats=_filled_rows(statistics, "source", row_count) > 0,
            )
        )
    return sorted(written, key=lambda file: (file.organization, file.app, file.first_day))


def _event_columns(source: SourceFile, fields: Collection[str]) -> list[Sql]:
    expressions = {column: f"row.{column}" for column in COLUMNS if column in fields}
    if "never_a_copy" in fields:
        expressions["never_a_copy"] = "true"
    if REPEATED in fields:
        # A repeat is stored as if it came from a second file. Identical rows in two files are
        # duplicates, so it then counts only if the row that it repeats is missing.
        expressions["source"] = f"if({REPEATED}, '{uuid5(source.key, 'repeats')}'::UUID, NULL)"
    return [Sql(f'{expressions[name]} AS "{name}"') for name in COLUMNS if name in expressions]


def _long_names(workspace: Workspace, rows: Sql, field: str) -> list[str]:
    query = f"SELECT DISTINCT {field} FROM $rows WHERE strlen({field}) > {MAX_NAME_BYTES_IN_FOLDER}"
    return [name for (name,) in workspace.run(query, rows=rows)]


def _folder_column(field: str, long_names: list[str]) -> Sql:
    """SQL for the folder of a row's organization or app, where a long name is shortened.

    A long name becomes a space and its number in `long_names`. No real name starts with a space.
    """
    if not long_names:
        return Sql(field)
    return Sql(
        f"coalesce(' ' || list_position($names, {field}), {field}) AS {field}", names=long_names
    )


def _name_from_folder(folder: str, long_names: list[str]) -> str:
    return long_names[int(folder) - 1] if folder.startswith(" ") else folder


def _filled_rows(statistics: Mapping[str, Any], column: str, row_count: int) -> int:
    """How many of a written file's rows have a value in this column."""
    of_column = statistics.get(f'"{column}"')
    return row_count - int(of_column["null_count"]) if of_column else 0
