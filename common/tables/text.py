"""Delimited and space-aligned text."""

import csv
import re
from collections.abc import Collection, Iterator
from itertools import islice

from common.errors import Refusal
from common.tables.base import (
    HEADER_WITHIN,
    LONGEST_LINE,
    Record,
    RowTable,
    Scan,
    header_score,
    read_csv,
)
from common.tables.encodings import Text

DELIMITERS = ",;\t|"

csv.field_size_limit(LONGEST_LINE)


class TextTable(RowTable):
    def __init__(self, text: Text, name: str, known: Collection[str]) -> None:
        self.path, self.name, self.size = text.path, name, text.path.stat().st_size
        top = enumerate(islice(self._lines(), HEADER_WITHIN), start=1)
        candidates = [(n, *_split(line)) for n, line in top if line.strip(f"{DELIMITERS} \r\n")]
        if not candidates:
            raise Refusal(f"{name} is empty. It needs a header row, then rows of data.")
        self.header_line, self.delimiter, _ = max(
            candidates, key=lambda c: header_score(c[2], known)
        )
        separators = set() if '"' in text.awkward else {"\r", "\n", self.delimiter}
        self.awkward = text.awkward - separators
        super().__init__(name, next(self._from_header())[1])

    def records(self) -> Iterator[Record]:
        return islice(self._from_header(), 1, None)

    def direct(self) -> Scan | None:
        if any("\n" in heading or "\r" in heading for heading in self.headings):
            return None
        if self.delimiter:
            read = read_csv(self.path, self.cells, self.delimiter, '"', self.header_line)
            return Scan(f"SELECT 0 AS line, NULL::TEXT AS broken, * FROM {read.sql}", read.values)
        read = read_csv(self.path, ["whole"], "\x1f", "", self.header_line)
        picked = ", ".join(f"cells[{n}] AS {cell}" for n, cell in enumerate(self.cells, start=1))
        sql = rf"""
            SELECT 0 AS line, if(len(cells) != {len(self.cells)}, '', NULL) AS broken, {picked}
            FROM (SELECT regexp_extract_all(whole, '\S+') AS cells FROM {read.sql})
            WHERE len(cells) > 0
        """
        return Scan(sql, read.values)

    def _from_header(self) -> Iterator[Record]:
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
            raise Refusal(
                f"{self.place(line)}: The quotes do not pair up ({error}). "
                'Close the quote, and write a quote inside a value as "".'
            ) from None

    def _lines(self) -> Iterator[str]:
        with self.path.open(encoding="utf-8-sig", newline="") as text:
            for number, line in enumerate(iter(lambda: text.readline(LONGEST_LINE), ""), start=1):
                if len(line) == LONGEST_LINE or "\0" in line:
                    raise Refusal(
                        f"{self.place(number)} is over {LONGEST_LINE:,} characters long, or is not "
                        "text. Export the file again as CSV."
                    )
                yield line


def _split(line: str) -> tuple[str | None, list[str]]:
    """A line's likeliest delimiter, which is None for runs of spaces, and its cells."""
    unquoted = re.sub(r'"[^"]*"', "", line)
    delimiter = max(DELIMITERS, key=unquoted.count)
    if delimiter not in unquoted and len(unquoted.split()) > 1:
        return None, line.split()
    return delimiter, [cell.strip().strip('"') for cell in line.split(delimiter)]
