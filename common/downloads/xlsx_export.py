"""Downloads as Excel workbooks. Unlike CSV, a workbook says which of its cells are text."""

import io
from collections.abc import Collection
from decimal import Decimal
from typing import Any

from django.http import HttpResponse
from django.utils.http import content_disposition_header

from common.downloads.csv_export import CsvRows
from common.tables.workbooks import EXACT_BELOW

CONTENT_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
TEXT_FORMAT = "@"
COLUMN_WIDTH = 20  # In characters. A spreadsheet shows ### for a date that does not fit.


def xlsx_response(rows: CsvRows, filename: str, text_columns: Collection[str]) -> HttpResponse:
    """The first row has the headings. What is later typed under `text_columns` stays text too."""
    from openpyxl import Workbook  # It is slow to import, and few requests need it.
    from openpyxl.utils import get_column_letter

    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet(filename.removesuffix(".xlsx"))
    sheet.freeze_panes = "A2"
    rows = iter(rows)
    headings = next(rows)
    for number, heading in enumerate(headings, start=1):
        column = sheet.column_dimensions[get_column_letter(number)]
        column.width = COLUMN_WIDTH
        if heading in text_columns:
            column.number_format = TEXT_FORMAT
    sheet.append(headings)
    for row in rows:
        sheet.append([_cell(sheet, value) for value in row])

    workbook.save(content := io.BytesIO())
    response = HttpResponse(content.getvalue(), content_type=CONTENT_TYPE)
    response["Content-Disposition"] = str(content_disposition_header(True, filename))
    return response


def _cell(sheet: Any, value: object) -> object:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    if isinstance(value, int | Decimal) and not -EXACT_BELOW < value < EXACT_BELOW:
        value = str(value)
    if not isinstance(value, str):
        return value
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("", value))
    cell.data_type = "s"  # openpyxl would make a formula of =A1, and an error of #N/A.
    cell.number_format = TEXT_FORMAT
    return cell
