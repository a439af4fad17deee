"""The one CSV writer. Exporters only yield rows."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from django.http import HttpResponse
from django.utils.http import content_disposition_header

Rows = Iterable[Sequence[object]]

FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")  # noqa: RUF001


def as_csv(rows: Rows) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def write_csv(path: Path, rows: Rows) -> None:
    """The same as a download, for rows too many to hold."""
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(map(_inert, row) for row in rows)


def download(rows: Rows, filename: str) -> HttpResponse:
    # Without the byte-order mark, Excel reads UTF-8 in the machine's legacy code page.
    response = HttpResponse("\ufeff" + as_csv(rows), content_type="text/csv; charset=utf-8")
    response["Content-Disposition"] = str(content_disposition_header(True, filename))
    return response


def restored(cell: str) -> str:
    """A cell of one of our own downloads, as it was before it was made inert."""
    return cell[1:] if _inert(cell[1:]) == cell else cell


def _inert(cell: object) -> object:
    """Text that a spreadsheet would run gets a leading apostrophe. Numbers stay numbers."""
    if isinstance(cell, str) and cell.lstrip().startswith(FORMULA_STARTS):
        return f"'{cell}"
    return cell
