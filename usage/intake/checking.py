"""Reading a table's rows into DuckDB, and finding the bad ones."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

import duckdb

from accounts.directory import OrganizationDirectory
from common.errors import Refusal
from common.messages import Message
from common.sql import Sql
from common.tables.value_formats import define_macros, detect_date_order, detect_decimal_mark
from common.workspace import Workspace
from usage.intake.layouts import EVENTS, ValueFormats
from usage.intake.mapping import ColumnMapping
from usage.intake.names import NameChecker
from usage.intake.options import ImportOptions
from usage.intake.row_query import cell_text, parse_rows
from usage.intake.rules import CHANNEL_MEASURES

MAX_DIFFERENT_NAMES = 20_000
SAMPLE_ROWS = 50_000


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
        if mapping.layout is EVENTS:
            workspace.run("SET SESSION TimeZone = $zone", zone=options.timezone or "UTC")

    def check_all(self) -> CheckedRows:
        """Checks the whole file. Events are read fast, and read again only to number bad rows."""
        cells = self.mapping.table.read_fast() if self.mapping.layout is EVENTS else None
        if cells:
            with suppress(duckdb.Error):
                rows = self._check(cells, is_sample=False)
                if not rows.count_bad_rows():
                    return rows
                rows.drop()
        return self.check_with_line_numbers()

    def check_with_line_numbers(self, limit: int | None = None) -> CheckedRows:
        table = self.mapping.table
        try:
            cells = table.read_with_line_numbers(self.workspace.folder, limit)
            return self._check(cells, is_sample=limit is not None)
        except duckdb.Error as error:  # A damaged Parquet file can raise any of its subclasses.
            raise Refusal("file_unreadable", file=table.name, reason=str(error)[:200]) from None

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
        stated = ValueFormats(self.options.date_order or "", self.options.decimal or "point")
        rows = self._load(cells, stated)
        if rows.count_bad_rows():
            # The rows may only look bad because their date order or decimal mark is not known yet.
            detected = ValueFormats(
                self.options.date_order or self._detect_date_order(rows, is_sample=is_sample),
                self.options.decimal or self._detect_decimal_mark(cells),
            )
            if detected != stated:
                rows.drop()
                rows = self._load(cells, detected)

        self._check_names(rows, "organization")
        self._check_names(rows, "app")
        if "event" in self.mapping.given:
            self._check_names(rows, "event")
        if "meter" in self.mapping.columns:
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

    def _detect_decimal_mark(self, cells: Sql) -> str:
        fields = [
            field for field in ("quantity", *CHANNEL_MEASURES) if field in self.mapping.columns
        ]
        if not fields:
            return "point"
        # These fields are whole numbers, so only ones like 1.250 or 5,00 can show the mark.
        numbers = Sql(
            r"""
            SELECT text, true AS whole FROM (SELECT unnest([$texts]) AS text FROM ($cells))
            WHERE regexp_matches(text, '[.,](\d{3}|00?)$')
            """,
            texts=Sql.join(", ", [cell_text(self.mapping.first_column(field)) for field in fields]),
            cells=cells,
        )
        return detect_decimal_mark(self.workspace, self.mapping.table, numbers)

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
