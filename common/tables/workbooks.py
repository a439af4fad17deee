"""Excel workbooks, read as a stream so that memory stays bounded."""

import re
import warnings
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from common.databases.sql import Sql
from common.errors import Refusal
from common.messages import Message
from common.tables.base import TYPED_NUMBER, NumberedRow, PythonReadTable, Table
from common.tables.headings import HEADER_SEARCH_ROWS, header_score

# Excel keeps 15 digits. A longer number has lost some, so it is written as 1.2E+15 to show that.
EXACT_BELOW = 10**15
# In a sheet's XML: a cell with a formula (<f>) and no value (<v>), whose result is not text.
UNCALCULATED_CELL = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^<]*</f>(<v ?/>|<v></v>)?</c>')


class SheetTable(PythonReadTable):
    row_noun = "row"

    def __init__(self, path: Path, name: str, title: str, header: NumberedRow) -> None:
        self.path = path
        self.title = title
        self.header_row, headings = header
        super().__init__(name, headings)

    def number_text(self, index: int) -> Sql:
        cell = f"c{index}"
        return Sql(f"trimmed({cell}) || if(prefix({cell}, chr({ord(TYPED_NUMBER)})), 'e0', '')")

    def rows(self) -> Iterator[NumberedRow]:
        with _open_workbook(self.path, self.name) as workbook:
            for number, cells in islice(_rows_of(workbook[self.title]), self.header_row, None):
                yield number, cells + [""] * (len(self.headings) - len(cells))


def open_sheets(
    path: Path, name: str, known_keys: Collection[str], chosen: str | None
) -> list[Table]:
    """A table for the chosen sheet, else each with a known header, else the first with any cell."""

    def score(row: NumberedRow) -> tuple[int, int]:
        return header_score(row[1], known_keys, len(list(filter(None, row[1]))))

    headers: dict[str, NumberedRow] = {}
    with _open_workbook(path, name) as workbook:
        for sheet in workbook.worksheets:
            first_rows = islice(_rows_of(sheet), HEADER_SEARCH_ROWS)
            filled_rows = [(number, cells) for number, cells in first_rows if cells]
            if filled_rows:
                headers[sheet.title] = max(filled_rows, key=score)
    if not headers:
        raise Refusal("file_empty", file=name)

    if chosen:
        return [_chosen_sheet(path, name, headers, chosen)]
    titles = [title for title, header in headers.items() if score(header)[0] > 1]
    if not titles:
        titles = [next(iter(headers))]
    tables: list[Table] = []
    for title in titles:
        table_name = f"{name}, sheet {title}" if len(headers) > 1 else name
        tables.append(SheetTable(path, table_name, title, headers[title]))
    for title in headers:
        if title not in titles:
            tables[0].warnings.append(Message("sheet_left_out", sheet=title))
    return tables


def _chosen_sheet(path: Path, name: str, headers: dict[str, NumberedRow], chosen: str) -> Table:
    for title, header in headers.items():
        if title.casefold() == chosen.strip().casefold():
            return SheetTable(path, f"{name}, sheet {title}", title, header)
    raise Refusal("sheet_not_found", file=name, sheet=chosen, sheets=list(headers))


def refuse_uncalculated_formulas(archive: ZipFile, name: str) -> None:
    """Refuses a workbook with formulas that no spreadsheet has run. They would read as blanks."""
    for member in archive.namelist():
        if not member.startswith("xl/worksheets/"):
            continue
        with archive.open(member) as sheet:
            previous_end = b""  # A cell may straddle two chunks.
            while chunk := sheet.read(2**20):
                if UNCALCULATED_CELL.search(previous_end + chunk):
                    raise Refusal("workbook_not_calculated", file=name)
                previous_end = chunk[-4096:]


@contextmanager
def _open_workbook(path: Path, name: str) -> Iterator[Any]:
    from openpyxl import load_workbook  # It is slow to import, and most files do not need it.

    try:
        with (
            warnings.catch_warnings(action="ignore"),
            path.open("rb") as file,
            closing(load_workbook(file, read_only=True, data_only=True)) as workbook,
        ):
            yield workbook
    except Exception as error:  # A damaged workbook can raise any kind of error inside openpyxl.
        raise Refusal("workbook_damaged", file=name, reason=error) from error


def _rows_of(sheet: Any) -> Iterator[NumberedRow]:
    """Each row as text, without the blank cells at its end."""
    sheet.reset_dimensions()  # Some programs record fewer rows than the sheet has.
    for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        cells = [_cell_text(value) for value in values]
        while cells and not cells[-1].strip():
            cells.pop()
        yield number, cells


def _cell_text(value: object) -> str:
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        if abs(value) >= EXACT_BELOW:
            return f"{value:.14E}"
        if value == int(value):
            return str(int(value))
        return f"{TYPED_NUMBER}{Decimal(f'{value:.15g}'):f}"
    return "" if value is None else str(value)
