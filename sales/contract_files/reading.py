"""Reading a contracts file of any format into rows of text, with dates and numbers in one form."""

from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NoReturn

import duckdb

from common.csv_export import unescape_formula
from common.errors import Refusal
from common.messages import Message
from common.sql import Sql
from common.tables.base import Table
from common.tables.headings import heading_key
from common.tables.opening import open_tables
from common.tables.options import ReadOptions
from common.tables.value_formats import define_macros, detect_date_order, detect_decimal_mark
from common.workspace import Workspace, open_workspace
from sales.contract_files.columns import (
    COLUMNS,
    DATE_COLUMNS,
    LENIENT_COLUMNS,
    NUMBER_COLUMNS,
    REQUIRED_COLUMNS,
    WHOLE_NUMBER_COLUMNS,
)

COLUMNS_BY_KEY = {heading_key(column): column for column in COLUMNS}


@dataclass(frozen=True)
class ContractRow:
    table: Table
    positions: dict[str, int]  # Where in the table each of the file's columns is.
    line: int
    cells: dict[str, str]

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


def read_contracts_file(path: Path, name: str, options: ReadOptions) -> ContractsFile:
    with open_workspace() as workspace:
        table, *others = open_tables(path, name, workspace.folder, COLUMNS_BY_KEY, options.encoding)
        if others:
            raise Refusal("contracts_in_several_tables", file=name)
        positions = _find_columns(table)
        rows = []
        for line, read_error, *texts in _read_cells(workspace, table, positions, options):
            if read_error:
                problem = table.describe_read_error(read_error)
                raise Refusal("problem_at", place=table.describe_place(line), problem=problem)
            if any(texts):
                cells = {
                    column: unescape_formula(text or "")
                    for column, text in zip(positions, texts, strict=True)
                }
                rows.append(ContractRow(table, positions, line, cells))
    return ContractsFile(rows, _warnings(table, rows))


def _find_columns(table: Table) -> dict[str, int]:
    table.refuse_repeated_headings(COLUMNS_BY_KEY)
    found = {heading_key(heading): position for position, heading in enumerate(table.headings)}
    positions = {column: found[key] for key, column in COLUMNS_BY_KEY.items() if key in found}
    if missing := [column for column in REQUIRED_COLUMNS if column not in positions]:
        raise Refusal(
            "contract_columns_missing", file=table.name, missing=missing, required=REQUIRED_COLUMNS
        )
    # A misspelled `overage_price` would otherwise be left out, and the overage go unbilled.
    for heading, column in _unknown_headings(table).items():
        if column and column not in LENIENT_COLUMNS:
            raise Refusal(
                "contract_column_misspelled", file=table.name, heading=heading, column=column
            )
    return positions


def _unknown_headings(table: Table) -> dict[str, str | None]:
    """Each heading that is no column of a contract, with the absent column that it resembles."""
    absent_keys = COLUMNS_BY_KEY.keys() - set(map(heading_key, table.headings))
    unknown = {}
    for heading in table.headings:
        if heading and heading_key(heading) not in COLUMNS_BY_KEY:
            similar = get_close_matches(heading_key(heading), absent_keys, n=1, cutoff=0.8)
            if "effective" in absent_keys and "effective" in heading_key(heading):
                similar = ["effective"]
            unknown[heading] = COLUMNS_BY_KEY[similar[0]] if similar else None
    return unknown


def _read_cells(
    workspace: Workspace, table: Table, positions: dict[str, int], options: ReadOptions
) -> list[tuple[Any, ...]]:
    """Each row's line, read error and cells. The forms will refuse a cell that is unclear."""
    query = table.read_with_line_numbers(workspace.folder)
    define_macros(workspace)
    try:
        rows = workspace.create_table(query)
    except duckdb.Error as error:  # A damaged Parquet file can raise any of DuckDB's errors.
        raise Refusal("file_unreadable", file=table.name, reason=str(error)[:200]) from None
    cells = {column: f"trimmed(c{position})" for column, position in positions.items()}

    def cells_in(columns: set[str]) -> Sql:
        selects = [
            f"SELECT {cell} AS text, {column in WHOLE_NUMBER_COLUMNS} AS whole FROM $rows"
            for column, cell in cells.items()
            if column in columns
        ]
        return Sql(" UNION ALL ".join(selects), rows=rows)

    order = options.date_order or detect_date_order(workspace, table, cells_in(DATE_COLUMNS))
    mark = options.decimal or detect_decimal_mark(workspace, table, cells_in(NUMBER_COLUMNS))
    plain_cells = []
    for column, cell in cells.items():
        if column in DATE_COLUMNS:
            plain_cells.append(f"coalesce(plain_date({cell}, $order)::TEXT, {cell})")
        elif column in NUMBER_COLUMNS:
            plain_cells.append(f"coalesce(plain_number({cell}, $mark), {cell})")
        else:
            plain_cells.append(cell)
    return workspace.run(
        f"SELECT line, read_error, {', '.join(plain_cells)} FROM $rows ORDER BY line",
        rows=rows,
        order=order or "",
        mark=mark,
    )


def _warnings(table: Table, rows: list[ContractRow]) -> list[Message]:
    warnings = list(table.warnings)
    for heading, column in _unknown_headings(table).items():
        if column:
            warnings.append(
                Message("contract_column_left_out_misspelled", heading=heading, column=column)
            )
        else:
            warnings.append(Message("contract_column_left_out", heading=heading))
    if any(row.cells.get("note") and not row.is_amendment for row in rows):
        warnings.append(Message("contract_notes_left_out"))
    return [Message("problem_at", place=table.name, problem=warning) for warning in warnings]
