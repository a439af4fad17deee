"""The one CSV writer. Code that exports something only yields rows, and this escapes them."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO

from django.http import HttpRequest, HttpResponse
from django.utils.http import content_disposition_header

CsvRows = Iterable[Sequence[object]]

FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")  # noqa: RUF001


def as_csv(rows: CsvRows) -> str:
    text = io.StringIO()
    _write_rows(text, rows)
    return text.getvalue()


def write_csv(path: Path, rows: CsvRows) -> None:
    """Writes a file with the same bytes as a download, for rows too many to hold in memory."""
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        _write_rows(file, rows)


def wants_csv(request: HttpRequest) -> bool:
    """Whether a page's table is asked for as a download."""
    return request.GET.get("format") == "csv"


def csv_response(rows: CsvRows, filename: str) -> HttpResponse:
    # Without the byte-order mark, Excel reads UTF-8 in the machine's legacy code page.
    response = HttpResponse("\ufeff" + as_csv(rows), content_type="text/csv; charset=utf-8")
    response["Content-Disposition"] = str(content_disposition_header(True, filename))
    return response


def unescape_formula(cell: str) -> str:
    """Removes the apostrophe that a download put before text like `=A1`."""
    return cell[1:] if _escape_formula(cell[1:]) == cell else cell


def _write_rows(file: IO[str], rows: CsvRows) -> None:
    csv.writer(file).writerows(map(_escape_formula, row) for row in rows)


def _escape_formula(cell: object) -> object:
    """Puts an apostrophe before text that a spreadsheet would run. Numbers stay numbers."""
    if isinstance(cell, str) and cell.lstrip().startswith(FORMULA_STARTS):
        return f"'{cell}"
    return cell
