"""What all readers share: a file seen as a header, and rows of text that DuckDB can query."""

import csv
import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

from common.databases.sql import Sql
from common.databases.workspace import literal_path
from common.errors import Refusal
from common.formats import quoted
from common.messages import Message
from common.tables.headings import heading_key

MAX_LINE_LENGTH = 2_000_000
MAX_COLUMNS = 2000
MAX_DEPTH = 16  # Of objects and lists inside one another. The row itself is the first.
# A workbook's reader puts this invisible character before a number cell with a fraction, so that
# 1.125 is never read as text. Everywhere but in `number_text`, it is trimmed like a space.
TYPED_NUMBER = "\u2063"
WHITESPACE = f" \t\r\n\xa0{TYPED_NUMBER}"
# Searching every cell for these is slow. A reader notes which of them its file holds at all, and
# queries then skip the others.
SPECIAL_CHARACTERS = f'{WHITESPACE}\0"'

NumberedRow = tuple[int, list[str]]  # The line that a row starts on, and its cells.


class Table(ABC):
    """One file, or one sheet of a workbook.

    Both `read_` methods give a query with these columns:

    - `line`: the row's number in the file
    - `read_error`: NULL, unless the row could not be split into cells. See `describe_read_error`.
    - `c0`, `c1` and so on: the text of each cell
    """

    row_noun = "line"  # What a position in this kind of file is called.
    delimiter: str | None = None
    special_characters: Collection[str] = SPECIAL_CHARACTERS  # Those that a cell may hold.
    decimal_mark: str | None = None  # That of a format which has numbers of its own, like JSON.
    size = 0  # In bytes. It stays 0 for tables without `read_fast`.

    def __init__(self, name: str, headings: Sequence[str]) -> None:
        if len(headings) > MAX_COLUMNS:
            raise Refusal("too_many_columns", file=name, limit=MAX_COLUMNS)
        self.name = name
        self.headings = [heading.strip() for heading in headings]
        self.cell_columns = [f"c{index}" for index in range(len(headings))]
        self.warnings: list[Message] = []  # What had to be assumed in order to read the file.

    def read_fast(self) -> Sql | None:
        """A query that reads the file itself, if DuckDB can. Its `line` may be 0 in every row."""
        return None

    @abstractmethod
    def read_with_line_numbers(self, folder: Path, limit: int | None = None) -> Sql:
        """A query with real line numbers. This may write a numbered copy in `folder`."""

    def number_text(self, index: int) -> Sql:
        """A cell's text, for reading as a number.

        A cell that the file stores as a number ends in `e0`, so 1.125 is never read as 1,125.
        """
        return Sql(f"trimmed(c{index})")

    def describe_read_error(self, read_error: str) -> Message:
        """The message for a row's `read_error`, which by default is its number of cells."""
        widths = {"expected": len(self.headings), "found": read_error}
        if self.delimiter:
            return Message("delimited_row_width_wrong", delimiter=self.delimiter, **widths)
        return Message("row_width_wrong", **widths)

    def refuse_repeated_headings(self, keys: Collection[str]) -> None:
        """Refuses the table if two columns have the same one of these `heading_key`s."""
        for key, times in Counter(map(heading_key, self.headings)).items():
            if times > 1 and key in keys:
                raise Refusal("repeated_heading", file=self.name, times=times, heading=key)

    def refuse_missing_header(self) -> None:
        """For a table that lacks the columns sought. A date in its first row shows why."""
        dates = [
            each
            for each in self.headings
            if re.search(r"\d[-/.]\d\d?[-/.]\d|\d:\d\d|^\d{8,}$", each)
        ]
        if 0 < len(dates) <= 3:  # More would be a column for each day.
            raise Refusal("header_missing", file=self.name, value=dates[0])

    def describe_place(self, line: int, column: int | None = None, value: str | None = None) -> str:
        """Where something is wrong, like `a.csv, line 4, column 'time', value 'soon'`."""
        place = f"{self.name}, {self.row_noun} {line}"
        if column is None:
            return place
        return f"{place}, column {quoted(self.headings[column])}, value {quoted(value or '')}"


class PythonReadTable(Table):
    """A table whose rows Python can read one by one, and so can number."""

    @abstractmethod
    def rows(self) -> Iterator[NumberedRow]:
        """The rows below the header."""

    def read_with_line_numbers(self, folder: Path, limit: int | None = None) -> Sql:
        numbered = folder / "numbered.csv"
        width = len(self.headings)
        with numbered.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, quoting=csv.QUOTE_ALL, lineterminator="\n")
            for line, cells in islice(self.rows(), limit):
                if _is_blank(cells) or self._is_header(cells):
                    continue
                fits = len(cells) >= width and _is_blank(cells[width:])
                read_error = "" if fits else len(cells)
                padded = cells + [""] * width
                writer.writerow([line, read_error, *padded[:width]])
        rows = read_csv(numbered, ["line", "read_error", *self.cell_columns], ",", quote='"')
        return Sql("SELECT * REPLACE (line::BIGINT AS line) FROM $rows", rows=rows)

    def _is_header(self, cells: list[str]) -> bool:
        """Whether a row repeats the header, as happens in files that were joined end to end."""
        return [cell.strip("\ufeff ") for cell in cells] == self.headings


def read_csv(path: Path, columns: Iterable[str], delimiter: str, quote: str, skip: int = 0) -> Sql:
    """DuckDB's `read_csv`, told to guess nothing and to read every cell as text."""
    return Sql(
        f"""read_csv(
            $path, columns = {dict.fromkeys(columns, "VARCHAR")}, delim = $delimiter,
            quote = $quote, escape = $quote, skip = $skip, header = false, auto_detect = false,
            strict_mode = true, compression = 'none', hive_partitioning = false,
            max_line_size = {MAX_LINE_LENGTH}, buffer_size = {2 * MAX_LINE_LENGTH}
        )""",
        path=literal_path(path),
        delimiter=delimiter,
        quote=quote,
        skip=skip,
    )


def read_lines(path: Path, skip: int = 0) -> Sql:
    """Each line of a file, unsplit, in a column named `whole`."""
    return read_csv(path, ["whole"], "\x1f", quote="", skip=skip)


def cells_from_list(table: Table) -> str:
    """SQL that spreads a list named `cells` over the table's columns `c0`, `c1` and so on."""
    numbered = enumerate(table.cell_columns, start=1)
    return ", ".join(f"cells[{number}] AS {column}" for number, column in numbered)


def limit_clause(limit: int | None) -> str:
    return f"LIMIT {limit}" if limit else ""


def _is_blank(cells: list[str]) -> bool:
    return not "".join(cells).strip()
