"""Telling the person importing which rows are bad, and keeping those rows for download."""

from typing import NamedTuple
from uuid import uuid4

from common.downloads.csv_export import CsvRows, write_csv
from common.errors import Refusal
from common.messages import Message
from common.tables.base import TYPED_NUMBER
from usage.intake.checking import CheckedRows
from usage.storage.files import save_durably

EXAMPLES_SHOWN = 10


class BadRows(Refusal):
    def __init__(self, count: int, examples: list[Message], rejected_path: str = "") -> None:
        super().__init__("bad_rows", count=count, examples=examples)
        self.examples = examples
        self.rejected_path = rejected_path  # A stored CSV file of them, if one was written.


class BadRow(NamedTuple):
    line: int
    column: int | None  # None if the whole row is at fault.
    text: str | None
    problem: Message


def first_bad_rows(rows: CheckedRows) -> list[BadRow]:
    bad_rows = rows.workspace.run(
        f"""
        SELECT line, problem.field, problem.text, problem.message_index FROM $rows
        WHERE problem IS NOT NULL ORDER BY line LIMIT {EXAMPLES_SHOWN}
        """,
        rows=rows.table,
    )
    return [
        BadRow(line, rows.mapping.first_column(field), text, rows.describe_problem(text, index))
        for line, field, text, index in bad_rows
    ]


def bad_row_examples(rows: CheckedRows) -> list[Message]:
    """Where the first bad rows are, and what is wrong with each."""
    examples = []
    for bad in first_bad_rows(rows):
        place = rows.mapping.table.describe_place(bad.line, bad.column, bad.text)
        examples.append(Message("problem_at", place=place, problem=bad.problem))
    return examples


def save_bad_rows(rows: CheckedRows) -> str:
    """Stores the bad rows as a CSV file, with the reason beside each, and returns its name."""
    file = rows.workspace.folder / "rejected.csv"
    write_csv(file, _bad_rows_table(rows))
    return save_durably(file, f"rejected/{uuid4().hex}.csv")


def _bad_rows_table(rows: CheckedRows) -> CsvRows:
    table = rows.mapping.table
    yield *table.headings, f"rejected_{table.row_noun}", "rejected_because"
    bad_rows = rows.workspace.stream(
        f"""
        SELECT line, problem.field, problem.text, problem.message_index,
            {", ".join(table.cell_columns)}
        FROM ($cells) JOIN (SELECT line, problem FROM $rows WHERE problem IS NOT NULL) USING (line)
        ORDER BY line
        """,
        cells=rows.cells,
        rows=rows.table,
    )
    reasons = [message.for_page() for message in rows.messages]  # Worded once, not for every row.
    for line, field, text, message_index, *cells in bad_rows:
        cells = [cell and cell.removeprefix(TYPED_NUMBER) for cell in cells]
        if message_index is None:
            yield *cells, line, table.describe_read_error(text).for_page()
        else:
            yield *cells, line, f"{field}: {reasons[message_index]}"
