"""Text whose columns are separated by a delimiter, or by runs of spaces."""

import csv
import re
from collections.abc import Collection, Iterator
from itertools import islice

from common.databases.sql import Sql
from common.errors import Refusal
from common.tables.base import (
    MAX_COLUMNS,
    MAX_LINE_LENGTH,
    NumberedRow,
    PythonReadTable,
    cells_from_list,
    read_csv,
    read_lines,
)
from common.tables.encodings import Utf8File
from common.tables.headings import HEADER_SEARCH_ROWS, header_score

DELIMITERS = ",;\t|"

csv.field_size_limit(MAX_LINE_LENGTH)


class TextTable(PythonReadTable):
    def __init__(self, file: Utf8File, name: str, known_keys: Collection[str]) -> None:
        self.path = file.path
        self.name = name
        self.size = file.path.stat().st_size
        self.header_line, self.delimiter = self._find_header(known_keys)
        self.special_characters = file.special_characters
        if '"' not in file.special_characters:
            # In a file without quotes, a line break or the delimiter is never inside a cell.
            self.special_characters = file.special_characters - {"\r", "\n", self.delimiter}
        _, headings = next(self._header_and_rows())
        super().__init__(name, headings)

    def rows(self) -> Iterator[NumberedRow]:
        return islice(self._header_and_rows(), 1, None)

    def read_fast(self) -> Sql | None:
        if any("\n" in heading or "\r" in heading for heading in self.headings):
            return None  # DuckDB is told how many lines to skip, and this header has several.
        if self.delimiter:
            rows = read_csv(self.path, self.cell_columns, self.delimiter, '"', self.header_line)
            return Sql("SELECT 0 AS line, NULL::TEXT AS read_error, * FROM $rows", rows=rows)
        return Sql(
            rf"""
            SELECT 0 AS line, nullif(len(cells), {len(self.headings)})::TEXT AS read_error,
                {cells_from_list(self)}
            FROM (SELECT regexp_extract_all(whole, '\S+') AS cells FROM $lines)
            WHERE len(cells) > 0
            """,
            lines=read_lines(self.path, skip=self.header_line),
        )

    def _find_header(self, known_keys: Collection[str]) -> tuple[int, str | None]:
        """The header's line number and delimiter."""
        header, best_score = None, (-1, 0)
        for number, line in enumerate(islice(self._lines(), HEADER_SEARCH_ROWS), start=1):
            if not line.strip(f"{DELIMITERS} \r\n"):
                continue
            delimiter, cells = _split_line(line)
            score = header_score(
                cells, known_keys, len(list(filter(None, cells))) if delimiter else 1
            )
            if score > best_score:
                header, best_score = (number, delimiter), score
        if header is None:
            raise Refusal("file_empty", file=self.name)
        return header

    def _header_and_rows(self) -> Iterator[NumberedRow]:
        lines = islice(self._lines(), self.header_line - 1, None)
        if self.delimiter is None:
            yield from enumerate(map(str.split, lines), start=self.header_line)
            return
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=True)
        line = self.header_line
        try:
            for cells in reader:
                yield line, cells
                line = self.header_line + reader.line_num
        except csv.Error as error:
            place = self.describe_place(line)
            raise Refusal("quotes_unpaired", place=place, reason=error) from None

    def _lines(self) -> Iterator[str]:
        with self.path.open(encoding="utf-8-sig", newline="") as file:
            number = 0
            while line := file.readline(MAX_LINE_LENGTH):
                number += 1
                if len(line) == MAX_LINE_LENGTH or "\0" in line:
                    place = self.describe_place(number)
                    raise Refusal("line_not_text", place=place, limit=MAX_LINE_LENGTH)
                yield line


def _split_line(line: str) -> tuple[str | None, list[str]]:
    """A line's likeliest delimiter, which is None for runs of spaces, and its cells."""
    unquoted = re.sub(r'"[^"]*"', "", line)
    delimiter = max(DELIMITERS, key=unquoted.count)
    if delimiter not in unquoted and len(unquoted.split(maxsplit=1)) > 1:
        return None, line.split(maxsplit=MAX_COLUMNS)
    return delimiter, [cell.strip().strip('"') for cell in line.split(delimiter, MAX_COLUMNS)]
