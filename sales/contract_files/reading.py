"""Reading a contracts file of any format into rows of text, with dates and numbers in one form."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any, NoReturn

import duckdb

from common.databases.sql import Sql
from common.databases.workspace import Workspace, open_workspace
from common.downloads.csv_export import unescape_formula
from common.errors import Refusal
from common.messages import Message
from common.tables.base import Table
from common.tables.opening import open_tables
from common.tables.options import ReadOptions
from common.tables.size_limits import SizeLimit
from common.tables.total_labels import subject_of_total
from common.tables.value_formats import define_macros, detect_date_order, detect_decimal_mark
from contracts.declarations import FIRST_COLUMNS
from sales.contract_files.columns import DATE_COLUMNS, MONEY_COLUMNS, NUMBER_COLUMNS
from sales.contract_files.headings import find_columns, known_heading_keys, left_out_columns
from sales.contract_files.versions import Version

# The rows are about as many as 10 MB of the shortest contracts make.
UPLOAD_LIMIT = SizeLimit(rows=250_000, megabytes=10, refusal_code="contracts_file_too_large")
COMMAND_LIMIT = replace(UPLOAD_LIMIT, megabytes=100)


@dataclass(frozen=True)
class ContractRow:
    table: Table
    positions: dict[str, int]  # Where in the table each of the file's columns is.
    line: int
    cells: dict[str, str]
    # As written, the amounts like 1,125 that were read as over a thousand, but may be just over 1.
    in_thousands: dict[str, str]

    @property
    def version(self) -> Version | None:
        return Version.parse(self.cells.get("version", ""))

    @property
    def place(self) -> str:
        return self.table.describe_place(self.line)

    @property
    def is_amendment(self) -> bool:
        return bool(self.cells.get("effective"))

    def refuse(self, field: str, problem: Message) -> NoReturn:
        """Raises a refusal that says where in the file this row's form field is."""
        column = "contract_id" if field == "reference" else field
        if column in self.cells:
            place = self.table.describe_place(self.line, self.positions[column], self.cells[column])
        else:
            place = f"{self.place}, {column}"
        raise Refusal("problem_at", place=place, problem=problem)


@dataclass(frozen=True)
class ContractsFile:
    rows: list[ContractRow]
    warnings: list[Message]


def read_contracts_file(
    path: Path, name: str, options: ReadOptions, limit: SizeLimit = COMMAND_LIMIT
) -> ContractsFile:
    with open_workspace() as workspace:
        known_keys = known_heading_keys(options.columns)
        tables = open_tables(path, name, workspace.folder, known_keys, options, limit=limit)
        table, *others = islice(tables, 2)
        if others:
            raise Refusal("contracts_in_several_tables", file=name)
        positions = find_columns(table, options.columns)
        limit.check_table(workspace, table, positions.values())
        rows, read_errors = [], {}
        for line, read_error, amounts, *texts in _read_cells(workspace, table, positions, options):
            if read_error:
                read_errors[line] = table.describe_read_error(read_error)
            if read_error or any(texts):
                cells = {
                    column: unescape_formula(text or "")
                    for column, text in zip(positions, texts, strict=True)
                }
                doubtful = {} if options.decimal else _in_thousands(cells, amounts)
                rows.append(ContractRow(table, positions, line, cells, doubtful))

    warnings = table.warnings + left_out_columns(table, positions)
    if footer := _take_footer(rows):
        warnings.append(Message("contract_footer_left_out", rows=len(footer), line=footer[0].line))
    for row in rows:
        if row.line in read_errors:
            raise Refusal("problem_at", place=row.place, problem=read_errors[row.line])
    if any(row.cells.get("note") and not row.is_amendment for row in rows):
        warnings.append(Message("contract_notes_left_out"))
    if unread := next((row for row in rows if row.cells.get("version") and not row.version), None):
        warnings.append(Message("contract_version_left_out", cell=unread.cells["version"]))
    return ContractsFile(
        rows, [Message("problem_at", place=table.name, problem=each) for each in warnings]
    )


def _in_thousands(cells: dict[str, str], amounts: list[str | None]) -> dict[str, str]:
    """The amounts like 1,125 that were read as thousands. `amounts` are the cells as written."""
    return {
        column: text
        for column, text in zip(MONEY_COLUMNS, amounts, strict=True)
        if text and re.fullmatch(r"\d{1,3}[.,]\d{3}", text) and cells[column].isdecimal()
    }


def _take_footer(rows: list[ContractRow]) -> list[ContractRow]:
    """Removes a report's last lines, like its totals or its small print, and returns them."""
    ids = Counter(row.cells["contract_id"] for row in rows)
    footer: list[ContractRow] = []
    while len(rows) > 1:
        cells = rows[-1].cells
        filled = [text for text in cells.values() if text]
        is_further_row = cells["contract_id"] and ids[cells["contract_id"]] > 1
        is_total = any(subject_of_total(text) is not None for text in filled)
        if (
            (cells["start"] and cells["end"])
            or is_further_row
            or not (is_total or len(filled) <= 1)
        ):
            break
        footer.append(rows.pop())
    return footer[::-1]


def _read_cells(
    workspace: Workspace, table: Table, positions: dict[str, int], options: ReadOptions
) -> list[tuple[Any, ...]]:
    """Each row's line, read error, amounts as written and cells. The forms refuse unclear cells."""
    query = table.read_with_line_numbers(workspace.folder)
    define_macros(workspace)
    try:
        rows = workspace.create_table(query)
    except duckdb.Error as error:  # A damaged Parquet file can raise any of DuckDB's errors.
        raise Refusal("file_unreadable", file=table.name, reason=str(error)[:200]) from None
    # Trimming first keeps the query small, since a macro repeats its argument wherever it is used.
    cells = {column: f"trimmed_{position}" for column, position in positions.items()}
    trimmed = ", ".join(f"trimmed(c{each}) AS trimmed_{each}" for each in set(positions.values()))
    rows = Sql(f"(SELECT *, {trimmed} FROM $rows)", rows=rows)

    dates = ", ".join(cell for column, cell in cells.items() if column in DATE_COLUMNS)
    all_dates = Sql(f"SELECT unnest([{dates}]) AS text FROM $rows", rows=rows)
    order = options.date_order or detect_date_order(workspace, table, all_dates)
    numbers = [position for column, position in positions.items() if column in NUMBER_COLUMNS]
    others = [each for each in range(len(table.headings)) if each not in positions.values()]
    every_row = Sql("FROM $rows", rows=rows)
    is_download = bool(table.delimiter) and set(FIRST_COLUMNS) <= positions.keys()
    mark = options.decimal or detect_decimal_mark(
        workspace, table, every_row, numbers, others, follows_delimiter=is_download
    )
    amounts = [
        table.number_text(positions[column]) if column in positions else Sql("NULL::TEXT")
        for column in MONEY_COLUMNS
    ]
    plain_cells = []
    for column, cell in cells.items():
        if column in DATE_COLUMNS:
            plain = Sql(f"plain_date({cell}, $order)::TEXT", order=order or "")
        elif column in NUMBER_COLUMNS:
            plain = Sql(
                "plain_number($text, $mark)", text=table.number_text(positions[column]), mark=mark
            )
        else:
            plain = Sql("NULL")
        plain_cells.append(Sql(f"coalesce($plain, {cell})", plain=plain))
    return workspace.run(
        "SELECT line, read_error, [$amounts], $cells FROM $rows ORDER BY line",
        amounts=Sql.join(", ", amounts),
        cells=Sql.join(", ", plain_cells),
        rows=rows,
    )
