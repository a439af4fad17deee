"""Refusing a table that is too large to hold in memory, however small its file is.

A packed file, a workbook or a Parquet file can hold thousands of times its own size. So the limit
is on what the table would be as CSV. Each format first gets a rough count that needs no parsing,
and `check_table` then measures exactly, until it passes the limit.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NoReturn
from zipfile import ZipFile

import duckdb

from common.databases.workspace import Workspace, literal_path, open_workspace
from common.errors import Refusal
from common.tables.base import MAX_COLUMNS, PythonReadTable, Table
from common.tables.headings import HEADER_SEARCH_ROWS
from common.tables.text_files import DELIMITERS

MB = 2**20
UNPACKED_PER_CSV_BYTE = 20  # For a workbook's markup, JSON's keys, and columns that are not read.
LINES_PER_ROW = 5  # For blank lines, and a workbook's distinct texts.
MAX_SHEET_COLUMNS = 16_384  # Excel's own limit.
SHEET_CELL = re.compile(rb"<c[ />]")
PARTS_READ_WHOLE = ("xl/styles.xml", "xl/workbook.xml")
BETWEEN_OBJECTS = re.compile(rb"\}[\s,]*\{")


@dataclass(frozen=True)
class SizeLimit:
    rows: int
    megabytes: int  # Of the columns that are read, as CSV.
    refusal_code: str  # Its message may use `file`, `rows` and `megabytes`.

    @property
    def csv_bytes(self) -> int:
        """Also the most cells, since each takes at least a separator."""
        return self.megabytes * MB

    @property
    def unpacked_bytes(self) -> int:
        return self.csv_bytes * UNPACKED_PER_CSV_BYTE

    @property
    def lines(self) -> int:
        return self.rows * LINES_PER_ROW

    def refuse(self, name: str) -> NoReturn:
        raise Refusal(self.refusal_code, file=name, rows=self.rows, megabytes=self.megabytes)

    def check_text(self, path: Path, name: str) -> None:
        lines = separators = 0
        with path.open("rb") as file:
            for chunk in _chunks(file):
                lines += chunk.count(b"\n") or chunk.count(b"\r")
                separators += max(map(chunk.count, DELIMITERS.encode()))
                if lines > self.lines or separators > self.csv_bytes:
                    self.refuse(name)

    def check_json(self, path: Path, name: str) -> None:
        rows = list_items = 0
        with path.open("rb") as file:
            for chunk in _chunks(file):
                rows += len(BETWEEN_OBJECTS.findall(chunk))
                list_items += chunk.count(b",") - chunk.count(b":")
                if rows > self.rows or list_items > self.lines:
                    self.refuse(name)

    def check_workbook(self, archive: ZipFile, name: str) -> None:
        for member in archive.infolist():
            if member.filename in PARTS_READ_WHOLE and member.file_size > self.csv_bytes:
                self.refuse(name)
            with archive.open(member) as part:
                if member.filename.startswith("xl/worksheets/"):
                    self._check_sheet(part, name)
                elif member.filename == "xl/sharedStrings.xml":
                    strings = sum(chunk.count(b"<si") for chunk in _chunks(part))
                    if strings > self.lines:
                        self.refuse(name)

    def check_parquet(self, path: Path, name: str) -> None:
        with open_workspace() as workspace:
            try:
                [(values, size)] = workspace.run(
                    """
                    SELECT coalesce(sum(num_values), 0), coalesce(sum(total_uncompressed_size), 0)
                    FROM parquet_metadata($path)
                    """,
                    path=literal_path(path),
                )
            except duckdb.Error:
                raise Refusal("parquet_damaged", file=name) from None
        if values > self.csv_bytes or size > self.unpacked_bytes:
            self.refuse(name)

    def check_table(self, workspace: Workspace, table: Table, columns: Collection[int]) -> None:
        """`columns` are the positions of those that are read."""
        most_rows = min(self.rows, self.csv_bytes // len(table.headings))
        rows = read_size = whole_size = 0
        for lines, (read, whole) in enumerate(_row_sizes(workspace, table, columns, most_rows)):
            rows += bool(read)
            read_size += read
            whole_size += whole
            if (
                rows > most_rows
                or lines > self.lines
                or read_size > self.csv_bytes
                or whole_size > self.unpacked_bytes
            ):
                self.refuse(table.name)

    def _check_sheet(self, sheet: IO[bytes], name: str) -> None:
        lines = filled_rows = cells_in_row = 0
        for chunk in _chunks(sheet):
            unprefixed = chunk.replace(b"<x:", b"<")
            start, *rows = unprefixed.split(b"<row")
            lines += len(rows)
            filled_rows += sum(b"v>" in row or b"is>" in row for row in rows)
            cells_in_row = 0 if rows else cells_in_row + len(SHEET_CELL.findall(start))
            if (
                lines > self.lines
                or filled_rows > self.rows + HEADER_SEARCH_ROWS
                or cells_in_row > MAX_SHEET_COLUMNS
            ):
                self.refuse(name)


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: file.read(MB), b"")


def _row_sizes(
    workspace: Workspace, table: Table, columns: Collection[int], most_rows: int
) -> Iterator[tuple[int, int]]:
    """Each row's length as CSV: of these columns, and of all. A blank row has no length."""
    if isinstance(table, PythonReadTable):
        for _, cells in table.rows():
            text = "".join(cells)
            if len(cells) > MAX_COLUMNS and cells[-1]:
                raise Refusal("too_many_columns", file=table.name, limit=MAX_COLUMNS)
            read = sum([len(cells[each]) + 1 for each in columns if each < len(cells)])
            yield (read or 1, len(text)) if text.strip() else (0, len(text))
        return
    lengths = [f"coalesce(strlen({column}), 0)" for column in table.cell_columns]
    read_lengths = ", ".join(f"{lengths[each]} + 1" for each in columns)
    try:
        yield from workspace.stream(
            f"""
            SELECT list_sum([{read_lengths}]), list_sum([{", ".join(lengths)}])
            FROM ($rows) LIMIT {most_rows + 1}
            """,
            rows=table.read_fast(),
        )
    except duckdb.Error as error:  # A damaged Parquet file can raise any of DuckDB's errors.
        raise Refusal("file_unreadable", file=table.name, reason=str(error)[:200]) from None
