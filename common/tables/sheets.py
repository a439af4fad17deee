"""Excel workbooks, read as a stream so that memory stays bounded."""

import re
import warnings
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from common.errors import Refusal
from common.formats import quoted
from common.tables.base import HEADER_WITHIN, Record, RowTable, Table, header_score

# Excel keeps 15 digits. A longer number has lost some, and is left looking so.
EXACT_BELOW = 10**15
UNCALCULATED = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^<]*</f>(<v ?/>|<v></v>)?</c>')


class Sheet(RowTable):
    counts_in = "row"

    def __init__(self, path: Path, name: str, title: str, header: Record) -> None:
        self.path, self.title, self.header_row = path, title, header[0]
        super().__init__(name, header[1])

    def records(self) -> Iterator[Record]:
        with _workbook(self.path, self.name) as workbook:
            for number, cells in islice(_rows(workbook[self.title]), self.header_row, None):
                yield number, cells + [""] * (len(self.headings) - len(cells))


def sheets(path: Path, name: str, known: Collection[str]) -> list[Table]:
    """Each sheet that has a known header; failing that, the first that has anything."""
    headers = {}
    with _workbook(path, name) as workbook:
        for sheet in workbook.worksheets:
            if top := [row for row in islice(_rows(sheet), HEADER_WITHIN) if row[1]]:
                headers[sheet.title] = max(top, key=lambda row: header_score(row[1], known))
    if not headers:
        raise Refusal(f"{name} is empty. It needs a header row, then rows of data.")
    titles = [t for t, row in headers.items() if header_score(row[1], known) > 1] or [*headers][:1]
    tables: list[Table] = [
        Sheet(path, f"{name}, sheet {title}" if len(headers) > 1 else name, title, headers[title])
        for title in titles
    ]
    left_out = (title for title in headers if title not in titles)
    tables[0].notes += [
        f"the sheet {quoted(t)} has no known header, and is left out." for t in left_out
    ]
    return tables


def refuse_uncalculated(archive: ZipFile, name: str) -> None:
    """A formula that no spreadsheet has worked out would read as a blank."""
    for member in archive.namelist():
        if member.startswith("xl/worksheets/"):
            with archive.open(member) as sheet:
                tail = b""
                while chunk := sheet.read(2**20):
                    if UNCALCULATED.search(tail + chunk):
                        raise Refusal(
                            f"{name} has formulas with no values. "
                            "Open it in a spreadsheet and save it."
                        )
                    tail = chunk[-4096:]


@contextmanager
def _workbook(path: Path, name: str) -> Iterator[Any]:
    from openpyxl import load_workbook  # Slow to load, and most imports do without.

    try:
        with (
            warnings.catch_warnings(action="ignore"),
            path.open("rb") as file,
            closing(load_workbook(file, read_only=True, data_only=True)) as workbook,
        ):
            yield workbook
    except Exception as error:  # A damaged workbook fails in any of openpyxl's parts.
        raise Refusal(f"{name} cannot be read as a workbook ({error}). Save it as CSV.") from error


def _rows(sheet: Any) -> Iterator[Record]:
    sheet.reset_dimensions()  # Some programs state too few rows.
    for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        cells = list(map(_text, values))
        while cells and not cells[-1].strip():
            cells.pop()
        yield number, cells


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        if abs(value) >= EXACT_BELOW:
            return f"{value:.14E}"
        return str(int(value)) if value == int(value) else f"{value:.12f}".rstrip("0")
    return "" if value is None else str(value)
