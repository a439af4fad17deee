"""Reading a table's rows into DuckDB, and finding the bad ones."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime

import duckdb

from accounts.directory import OrganizationDirectory
from common.databases.sql import Sql
from common.databases.workspace import Workspace
from common.errors import Refusal, first_line
from common.messages import Message
from common.tables.value_formats import define_macros, detect_date_order, detect_decimal_mark
from usage.intake.layouts import EVENTS, NUMBER_FIELDS, ValueFormats
from usage.intake.mapping import ColumnMapping
from usage.intake.names import NameChecker
from usage.intake.options import ImportOptions
from usage.intake.row_query import parse_rows
from usage.intake.total_rows import TotalRowFinder, has_total_label

MAX_DIFFERENT_NAMES = 20_000
SAMPLE_ROWS = 50_000
MIN_CUT_SAMPLE = 900  # A sample with fewer rows than this is taken to be the whole file.


@dataclass
class CheckedRows:
    """Rows of a file, held in a DuckDB table.

    That table has `line`, `properties`, a column for each field, and `problem`. In a good row,
    `problem` is NULL. In a bad one, it is a struct of the `field` at fault, that field's `text`,
    and a `message_index`. For a row that could not be read at all, `text` is its `read_error`.
    """

    workspace: Workspace
    mapping: ColumnMapping
    table: Sql  # The table's name.
    cells: Sql  # The query that the rows were read from.
    formats: ValueFormats
    messages: list[Message]
    warnings: list[Message] = field(default_factory=list)  # About rows that were left out.

    def count_bad_rows(self) -> int:
        return int(self.workspace.value("SELECT count(problem) FROM $rows", rows=self.table))

    def describe_problem(self, text: str | None, message_index: int | None) -> Message:
        if message_index is None:
            return self.mapping.table.describe_read_error(text or "")
        return self.messages[message_index]

    def delete_bad_rows(self) -> None:
        self.workspace.run("DELETE FROM $rows WHERE problem IS NOT NULL", rows=self.table)

    def drop(self) -> None:
        """Frees the table's memory, before the file is read another way."""
        self.workspace.run("DROP TABLE $rows", rows=self.table)


class RowChecker:
    """Checks one table, in one workspace."""

    def __init__(
        self,
        workspace: Workspace,
        mapping: ColumnMapping,
        options: ImportOptions,
        directory: OrganizationDirectory,
        now: datetime,
    ) -> None:
        mapping.refuse_missing_fields()
        self.workspace = workspace
        self.mapping = mapping
        self.options = options
        self.names = NameChecker(directory, mapping.given)
        self.now = now
        define_macros(workspace, mapping.table.special_characters)
        if options.time_format:
            _refuse_bad_time_format(workspace, options.time_format)
        if mapping.layout is EVENTS:
            workspace.run("SET SESSION TimeZone = $zone", zone=options.timezone or "UTC")

    def check_all(self) -> CheckedRows:
        """Checks the whole file. Events are read fast, and read again only to number bad rows."""
        cells = self.mapping.table.read_fast() if self.mapping.layout is EVENTS else None
        if cells:
            with suppress(duckdb.Error):
                rows = self._check(cells, is_sample=False)
                if not rows.count_bad_rows() and not self.may_have_total_rows(cells):
                    return rows
                rows.drop()
        return self.check_with_line_numbers()

    def check_with_line_numbers(self, limit: int | None = None) -> CheckedRows:
        table = self.mapping.table
        try:
            cells = table.read_with_line_numbers(self.workspace.folder, limit)
            rows = self._check(cells, is_sample=limit is not None)
            self._leave_out_total_rows(rows)
        except duckdb.Error as error:  # A damaged Parquet file can raise any of its subclasses.
            raise Refusal("file_unreadable", file=table.name, reason=str(error)[:200]) from None
        return rows

    def may_have_total_rows(self, cells: Sql) -> bool:
        """Whether the file's first rows have a label like "Total".

        A total row at the end of a file of events has no time, so it is found later, as a bad row.
        """
        start = Sql(f"FROM ($cells) LIMIT {SAMPLE_ROWS}", cells=cells)
        return has_total_label(self.workspace, self.mapping, start)

    def check_sample(self, cells: Sql) -> CheckedRows:
        """Checks the start of a large file, which also settles its date order and decimal mark."""
        return self._check(Sql(f"FROM ($cells) LIMIT {SAMPLE_ROWS}", cells=cells), is_sample=True)

    def rows_or_error(self, cells: Sql, formats: ValueFormats) -> Sql:
        """A query for all the rows that needs no table, and raises duckdb.Error at a bad row."""
        broken = [
            Sql("($condition)", condition=rule.broken_sql(self.now))
            for rule in self.mapping.layout.rules
        ]
        return Sql(
            """
            SELECT * REPLACE (
                CASE WHEN read_error IS NOT NULL OR $broken THEN error('bad row') ELSE time END
                AS time
            ) FROM ($rows)
            """,
            broken=Sql.join(" OR ", broken),
            rows=parse_rows(self.mapping, cells, formats),
        )

    def name_problems(self, field: str, names: Collection[str]) -> dict[str, Message]:
        """Checks each different name once, so that no Python runs for every row."""
        if len(names) > MAX_DIFFERENT_NAMES:
            file = self.mapping.table.name
            raise Refusal("too_many_names", file=file, limit=MAX_DIFFERENT_NAMES, field=field)
        return self.names.problems(field, names)

    def _check(self, cells: Sql, *, is_sample: bool) -> CheckedRows:
        options = self.options
        stated = ValueFormats(
            options.date_order or "",
            options.decimal or "",
            options.time_format or "",
            options.decimal or self._detect_amount_mark(cells),
        )
        rows = self._load(cells, stated)
        if rows.count_bad_rows():
            # The rows may only look bad because their date order or decimal mark is not known yet.
            detected = stated._replace(
                date_order=stated.date_order or self._detect_date_order(rows, is_sample=is_sample),
                decimal_mark=stated.decimal_mark
                or self._detect_decimal_mark(rows, is_sample=is_sample),
            )
            if detected != stated:
                rows.drop()
                rows = self._load(cells, detected)

        self._check_names(rows, "organization")
        self._check_names(rows, "app")
        if "event" in self.mapping.given:
            self._check_names(rows, "event")
        if "meter" in self.mapping.filled_fields:
            self._check_names(rows, "meter")
        return rows

    def _load(self, cells: Sql, formats: ValueFormats) -> CheckedRows:
        rules = self.mapping.layout.rules
        cases = [
            Sql(
                f"""WHEN $broken THEN {{
                    'field': '{rule.field}', 'text': raw."{rule.field}", 'message_index': {index}
                }}""",
                broken=rule.broken_sql(self.now),
            )
            for index, rule in enumerate(rules)
        ]
        query = Sql(
            """
            SELECT * EXCLUDE (raw, read_error), CASE
                WHEN read_error IS NOT NULL
                    THEN {'field': NULL, 'text': read_error, 'message_index': NULL}
                $cases
            END AS problem FROM ($rows)
            """,
            cases=Sql.join(" ", cases),
            rows=parse_rows(self.mapping, cells, formats),
        )
        table = self.workspace.create_table(query)
        messages = [rule.message() for rule in rules]
        return CheckedRows(self.workspace, self.mapping, table, cells, formats, messages)

    def _detect_date_order(self, rows: CheckedRows, *, is_sample: bool) -> str:
        if self.options.time_format:
            return ""
        unread_dates = Sql(
            "SELECT problem.text FROM $rows WHERE problem.field IN ('time', 'date', 'month')",
            rows=rows.table,
        )
        try:
            return detect_date_order(self.workspace, self.mapping.table, unread_dates) or ""
        except Refusal:
            if is_sample:
                return ""  # The rest of the file may settle it.
            raise

    def _detect_decimal_mark(self, rows: CheckedRows, *, is_sample: bool) -> str:
        is_unread = _unread_numbers(self.mapping)
        query = f"SELECT 1 FROM $rows WHERE problem IS NOT NULL AND ({is_unread}) LIMIT 1"
        if not self.workspace.run(query, rows=rows.table):
            return ""
        mapping = self.mapping
        others = list(mapping.properties.values())
        try:
            return detect_decimal_mark(
                self.workspace, mapping.table, rows.cells, mapping.figure_columns, others
            )
        except Refusal:
            if (
                is_sample
                and self.workspace.value("SELECT count(*) FROM $rows", rows=rows.table)
                >= MIN_CUT_SAMPLE
            ):
                return ""  # The rest of the file may settle it.
            raise

    def _detect_amount_mark(self, cells: Sql) -> str:
        mapping = self.mapping
        if not mapping.amount_columns:
            return "point"
        columns = [*mapping.amount_columns, *mapping.figure_columns]
        others = list(mapping.properties.values())
        return detect_decimal_mark(self.workspace, mapping.table, cells, columns, others)

    def _leave_out_total_rows(self, rows: CheckedRows) -> None:
        finder = TotalRowFinder(self.workspace, self.mapping, rows.cells, rows.formats.decimal_mark)
        lines, rows.warnings = finder.find()
        if lines:
            query = "DELETE FROM $rows WHERE line IN (SELECT unnest($lines))"
            self.workspace.run(query, rows=rows.table, lines=lines)

    def _check_names(self, rows: CheckedRows, field: str) -> None:
        """Marks the rows whose name in this field is refused."""
        if field not in self.mapping.columns:
            self.names.check(field, self.mapping.given[field])
            return
        names = self.workspace.run(
            f"SELECT DISTINCT {field} FROM $rows WHERE problem IS NULL LIMIT $limit",
            limit=MAX_DIFFERENT_NAMES + 1,
            rows=rows.table,
        )
        problems = self.name_problems(field, [name for (name,) in names])
        if not problems:
            return
        first_index = len(rows.messages)
        rows.messages += problems.values()
        self.workspace.run(
            f"""
            UPDATE $rows SET problem = {{'field': '{field}', 'text': name, 'message_index': index}}
            FROM (SELECT unnest($names) AS name, unnest($indexes) AS index)
            WHERE {field} = name AND problem IS NULL
            """,
            rows=rows.table,
            names=list(problems),
            indexes=list(range(first_index, len(rows.messages))),
        )


def _unread_numbers(mapping: ColumnMapping) -> str:
    """SQL that is true for a row in which a number may not have been read."""
    return (
        " OR ".join(f"{name} IS NULL" for name in NUMBER_FIELDS if name in mapping.columns)
        or "false"
    )


def _refuse_bad_time_format(workspace: Workspace, time_format: str) -> None:
    """Refuses a format that DuckDB cannot use, or that has no year and so would give 1900."""
    if not re.search("%-?[YyGcx]", time_format):
        raise Refusal("time_format_invalid", format=time_format, reason="it has no year")
    try:
        workspace.run("SELECT try_strptime('', $format)", format=time_format)
    except duckdb.Error as error:
        raise Refusal("time_format_invalid", format=time_format, reason=first_line(error)) from None
