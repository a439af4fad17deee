"""A file of any format, seen as a header and rows of text that DuckDB can read."""

import csv
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from common.errors import Refusal
from common.formats import quoted
from common.workspace import literal_path
from plans.definitions import property_name

LONGEST_LINE = 2_000_000
MOST_COLUMNS = 2000
HEADER_WITHIN = 50
BLANKS = " \t\r\n\xa0"
# Looking for these in every cell is slow, and most large files can be seen to have few of them.
AWKWARD = f'{BLANKS}\0"'

Record = tuple[int, list[str]]  # A row's cells, and the line that it starts on.


def squashed(heading: str) -> str:
    """Columns are matched by name, ignoring case, spaces, hyphens and underscores."""
    return property_name(heading).replace("_", "")


@dataclass(frozen=True)
class Scan:
    """SQL for the columns `line`, `broken` (why the row cannot be read), `c0`, `c1` and so on."""

    sql: str
    values: dict[str, object]


def read_csv(path: Path, columns: Iterable[str], delimiter: str, quote: str, skip: int) -> Scan:
    sql = f"""read_csv(
        $path, columns = {dict.fromkeys(columns, "VARCHAR")}, delim = $delimiter, quote = $quote,
        escape = $quote, skip = $skip, header = false, auto_detect = false, strict_mode = true,
        compression = 'none', hive_partitioning = false, max_line_size = {LONGEST_LINE},
        buffer_size = {2 * LONGEST_LINE}
    )"""
    values = {"path": literal_path(path), "delimiter": delimiter, "quote": quote, "skip": skip}
    return Scan(sql, values)


class Table(ABC):
    counts_in = "line"
    delimiter: str | None = None
    awkward: Collection[str] = AWKWARD  # Those that a cell may hold.
    size = 0  # In bytes, if `direct` can read it.

    def __init__(self, name: str, headings: Sequence[str]) -> None:
        self.name, self.headings = name, [heading.strip() for heading in headings]
        self.notes: list[str] = []  # What was assumed in reading it.
        self.cells = [f"c{n}" for n in range(len(headings))]
        self.keys = [property_name(h) or f"column_{n}" for n, h in enumerate(self.headings, 1)]
        if len(headings) > MOST_COLUMNS:
            raise Refusal(f"{name} has over {MOST_COLUMNS:,} columns. Export only those needed.")

    def refuse_twins(self, names: Collection[str]) -> None:
        for key, times in Counter(map(squashed, self.headings)).items():
            if times > 1 and key in names:
                raise Refusal(
                    f"{self.name} has {times} columns named {quoted(key)}. Rename or drop one."
                )

    def direct(self) -> Scan | None:
        """A faster way than `numbered`, if there is one. It knows no line numbers."""
        return None

    @abstractmethod
    def numbered(self, folder: Path, limit: int | None = None) -> Scan: ...

    def place(self, line: int, column: int | None = None, value: str | None = None) -> str:
        """Where something is wrong, as every refusal words it."""
        if column is None:
            return f"{self.name}, {self.counts_in} {line}"
        heading = self.headings[column]
        return f"{self.place(line)}, column {quoted(heading)}, value {quoted(value or '')}"


class RowTable(Table):
    """One that Python can read row by row."""

    @abstractmethod
    def records(self) -> Iterator[Record]:
        """The rows below the header."""

    def numbered(self, folder: Path, limit: int | None = None) -> Scan:
        copy, width = folder / "numbered.csv", len(self.headings)
        with copy.open("w", encoding="utf-8", newline="") as text:
            writer = csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n")
            for line, cells in islice(self.records(), limit):
                # Files that were joined end to end repeat their header.
                if "".join(cells).strip() and [c.strip("\ufeff ") for c in cells] != self.headings:
                    fits = len(cells) >= width and not "".join(cells[width:]).strip()
                    broken = "" if fits else self._wrong_width(len(cells))
                    writer.writerow([line, broken, *(cells + [""] * width)[:width]])
        read = read_csv(copy, ["line", "broken", *self.cells], ",", '"', 0)
        return Scan(f"SELECT * REPLACE (line::BIGINT AS line) FROM {read.sql}", read.values)

    def _wrong_width(self, width: int) -> str:
        remedy = (
            f"Quote values that contain {self.delimiter!r}"
            if self.delimiter
            else "Give each a heading"
        )
        return (
            f"The header has {len(self.headings)} columns, but this row has {width}. "
            f"{remedy}, and leave none out."
        )


def header_score(cells: Sequence[str], known: Collection[str]) -> int:
    """The header is the first row with the most known names, so a title may stand above it."""
    return len(set(map(squashed, cells)).intersection(known))
