"""Handing a text file to DuckDB, as the columns `line`, `broken`, `c0`, `c1` and so on."""

import csv
from dataclasses import dataclass
from pathlib import Path

from usage.intake.text import LONGEST_LINE, UTF8, TextFile
from usage.store.workspace import literal_path

READ = f"""read_csv(
    $path, columns = {{columns}}, delim = $delimiter, quote = $quote, escape = $quote, skip = $skip,
    header = false, auto_detect = false, strict_mode = true, compression = 'none',
    hive_partitioning = false, max_line_size = {LONGEST_LINE}
)"""


@dataclass(frozen=True)
class Scan:
    sql: str
    values: dict[str, object]


def direct_scan(file: TextFile) -> Scan | None:
    """DuckDB reads the file itself. It is fast, but knows no line numbers."""
    if file.encoding != UTF8:
        return None
    unknown = "NULL::BIGINT AS line, NULL::VARCHAR AS broken"
    if file.delimiter:
        read = _read(file.path, _cells(file), file.delimiter, '"', file.header_line)
        return Scan(f"SELECT {unknown}, * FROM {read.sql}", read.values)
    read = _read(file.path, ["whole"], "\x1f", "", file.header_line)
    picked = ", ".join(f"cells[{n}] AS {cell}" for n, cell in enumerate(_cells(file), start=1))
    sql = rf"""
        SELECT NULL::BIGINT AS line, if(len(cells) != {len(file.headings)}, '', NULL) AS broken,
            {picked}
        FROM (SELECT regexp_extract_all(whole, '\S+') AS cells FROM {read.sql})
        WHERE len(cells) > 0
    """
    return Scan(sql, read.values)


def numbered_scan(file: TextFile, folder: Path) -> Scan:
    """Python copies the file first, numbering its lines and noting rows of the wrong width."""
    copy = folder / "numbered.csv"
    blanks = [""] * len(file.headings)
    with copy.open("w", encoding="utf-8", newline="") as text:
        writer = csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n")
        for line, cells in file.rows():
            broken = file.wrong_width(cells)
            writer.writerow([line, broken, *(blanks if broken else cells)])
    read = _read(copy, ["line", "broken", *_cells(file)], ",", '"', 0)
    return Scan(f"SELECT * REPLACE (line::BIGINT AS line) FROM {read.sql}", read.values)


def _cells(file: TextFile) -> list[str]:
    return [f"c{n}" for n in range(len(file.headings))]


def _read(path: Path, columns: list[str], delimiter: str, quote: str, skip: int) -> Scan:
    return Scan(
        READ.format(columns=dict.fromkeys(columns, "VARCHAR")),
        {"path": literal_path(path), "delimiter": delimiter, "quote": quote, "skip": skip},
    )
