"""The start of a file as it is written, before any column is taken for a field."""

from dataclasses import dataclass

import duckdb

from common.databases.sql import Sql
from common.databases.workspace import Workspace
from common.errors import Refusal
from common.tables.base import Table
from common.tables.value_formats import define_macros
from usage.intake.mapping import column_names

MAX_COLUMNS_SHOWN = 200
ROWS_JUDGED = 50


@dataclass(frozen=True)
class SampleColumn:
    index: int
    name: str  # Its heading, or `column_3` if that is blank.
    values: list[str]  # Its first cells that are not blank.
    holds_times: bool
    holds_months: bool


@dataclass(frozen=True)
class FileSample:
    columns: list[SampleColumn]
    rows: dict[int, list[str | None]]  # The cells of each line.


def read_sample(workspace: Workspace, table: Table, limit: int) -> FileSample:
    define_macros(workspace, table.special_characters)
    cell_columns = table.cell_columns[:MAX_COLUMNS_SHOWN]
    cells = ", ".join(f"left(trimmed({column}), 200)" for column in cell_columns)
    try:
        start = table.read_with_line_numbers(workspace.folder, limit)
        query = f"SELECT line, [{cells}] FROM ($start) ORDER BY line LIMIT {limit}"
        found = workspace.run(query, start=start)
    except duckdb.Error as error:
        raise Refusal("file_unreadable", file=table.name, reason=str(error)[:200]) from None
    rows: dict[int, list[str | None]] = {}
    for line, texts in found:
        if any(texts):
            rows.setdefault(line, texts)

    judged = list(rows.values())[:ROWS_JUDGED]
    values = [
        [text for row in judged if (text := row[index])] for index in range(len(cell_columns))
    ]
    times, months = _times_and_months(workspace, {text for texts in values for text in texts})
    names = column_names(table)
    columns = [
        SampleColumn(
            index,
            table.headings[index] or names[index],
            texts,
            holds_times=2 * sum(text in times for text in texts) > len(texts),
            holds_months=bool(texts) and all(text in months for text in texts),
        )
        for index, texts in enumerate(values)
    ]
    return FileSample(columns, rows)


def _times_and_months(workspace: Workspace, texts: set[str]) -> tuple[set[str], set[str]]:
    """Those of the texts that can be read as a recent time, and those that name a month."""
    found = workspace.run(
        Sql(
            """
            SELECT text, year(coalesce(utc_time(text, 'dmy'), utc_time(text, 'mdy'))),
                plain_month(text, 'dmy') IS NOT NULL
                    AND NOT regexp_matches(text, '[1-9][0-9]?:|:0?[1-9]')
            FROM (SELECT unnest($texts::TEXT[]) AS text)
            """,
            texts=[text for text in texts if any(map(str.isdigit, text))],
        )
    )
    times = {text for text, year, _ in found if year and 2005 <= year <= 2040}
    return times, {text for text, _, is_month in found if is_month}
