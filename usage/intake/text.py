"""Opening delimited or space-aligned text, and reading it row by row."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from common.errors import Refusal
from common.formats import quoted
from plans.definitions import property_name

DELIMITERS = ",;\t|"
LONGEST_LINE = 2_000_000
UTF8 = "utf-8-sig"
NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet or a zip archive",
    b"\xd0\xcf\x11\xe0": "a spreadsheet",
    b"\x1f\x8b": "compressed",
    b"PAR1": "a Parquet file",
    b'{"': "JSON",
    b"[{": "JSON",
}
UNDECODED = re.compile("[\udc80-\udcff\0]")

csv.field_size_limit(LONGEST_LINE)


@dataclass(frozen=True)
class TextFile:
    path: Path
    name: str
    encoding: str
    delimiter: str | None  # None where runs of spaces part the columns.
    header_line: int
    headings: tuple[str, ...] = ()

    @classmethod
    def open(cls, path: Path, name: str | None = None) -> "TextFile":
        name = name or path.name
        encoding = _encoding(path, name)
        with _open(path, encoding) as text:
            lines = enumerate(iter(lambda: text.readline(LONGEST_LINE), ""), start=1)
            number, line = next(
                ((n, s) for n, s in lines if s.strip(f"{DELIMITERS} \r\n")), (0, "")
            )
        if not line:
            raise Refusal(f"{name} is empty. It needs a header row, then rows of data.")
        unquoted = re.sub(r'"[^"]*"', "", line)
        delimiter = max(DELIMITERS, key=unquoted.count)
        aligned = delimiter not in unquoted and len(unquoted.split()) > 1
        bare = cls(path, name, encoding, None if aligned else delimiter, number)
        headings = tuple(cell.strip() for cell in next(bare._records())[1])
        for key, times in Counter(map(property_name, headings)).items():
            if key and times > 1:
                raise Refusal(
                    f"{name} has {times} columns named {quoted(key)}. Rename or drop one."
                )
        return cls(path, name, encoding, bare.delimiter, number, headings)

    @property
    def keys(self) -> list[str]:
        return [
            property_name(heading) or f"column_{n}" for n, heading in enumerate(self.headings, 1)
        ]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row below the header that is not empty, with the line that it starts on."""
        records = self._records()
        next(records)
        width = len(self.headings)
        for line, cells in records:
            if "".join(cells).strip():
                yield line, cells if "".join(cells[width:]).strip() else cells[:width]

    def place(self, line: int, column: int | None = None, value: str | None = None) -> str:
        """Where something is wrong, as every refusal words it."""
        if column is None:
            return f"{self.name}, line {line}"
        heading = self.headings[column]
        return f"{self.place(line)}, column {quoted(heading)}, value {quoted(value or '')}"

    def wrong_width(self, cells: list[str]) -> str | None:
        if len(cells) == len(self.headings):
            return None
        remedy = f"Quote values that contain {self.delimiter!r}"
        return (
            f"The header has {len(self.headings)} columns, but this row has {len(cells)}. "
            f"{remedy if self.delimiter else 'Remove spaces inside values'}, and leave none out."
        )

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        with _open(self.path, self.encoding) as text:
            lines = self._decoded(text)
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

    def _decoded(self, text: TextIO) -> Iterator[str]:
        try:
            for number, line in enumerate(text, start=1):
                if UNDECODED.search(line):
                    raise Refusal(
                        f"{self.place(number)}: {quoted(UNDECODED.sub('?', line.strip()))} "
                        'is not in the UTF-8 encoding. Save the file as "CSV UTF-8".'
                    )
                if number >= self.header_line:
                    yield line
        except UnicodeError:
            raise Refusal(f'{self.name} is damaged. Save it again as "CSV UTF-8".') from None


def _open(path: Path, encoding: str) -> TextIO:
    return path.open(encoding=encoding, errors="surrogateescape", newline="")


def _encoding(path: Path, name: str) -> str:
    if not path.is_file():
        raise Refusal(f"There is no file at {path}. Check the path.")
    try:
        with path.open("rb") as file:
            start = file.read(4)
    except OSError as error:
        raise Refusal(f"{path} cannot be read: {error.strerror}.") from None
    for mark, kind in NOT_TEXT.items():
        if start.startswith(mark):
            raise Refusal(f"{name} is {kind}. Unpack or export it as CSV, and import that.")
    if start in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
        return "utf-32"
    return "utf-16" if start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else UTF8
