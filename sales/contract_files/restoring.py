"""Putting back the stored values that a spreadsheet has changed, as it turns 000451 into 451."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

from accounts.names import name_key
from common.tables.spreadsheet_changes import EXACT_DIGITS, ROUNDED_NUMBER, is_spreadsheet_form
from contracts.models import Contract
from sales.contract_files.columns import DATE_COLUMNS, NUMBER_COLUMNS
from sales.contract_files.reading import ContractRow


def restore(rows: list[ContractRow], originals: Sequence[Mapping[str, str]]) -> list[ContractRow]:
    """The rows, with the downloaded text back in each cell that only a spreadsheet has changed."""
    by_column: dict[str, dict[str, None]] = defaultdict(dict)
    by_place: dict[tuple[str, str, str], dict[str, None]] = defaultdict(dict)
    for cells in originals:
        for column, text in cells.items():
            by_column[column][text] = by_place[_place(cells, column)][text] = None
    restored = []
    for row in rows:
        found = {}
        for column, cell in row.cells.items():
            # Two amendments may have the notes 7 and 007, so a row's own original comes first.
            texts = by_place.get(_place(row.cells, column)) or by_column[column]
            if cell and cell not in texts:
                alike = (text for text in texts if _is_made_of(row, column, text))
                if original := next(alike, None):
                    found[column] = original
        restored.append(replace(row, cells=row.cells | found) if found else row)
    return restored


def original_ids(rows: Iterable[ContractRow]) -> dict[tuple[str, str], str]:
    """Finds the stored contract IDs that a spreadsheet has changed, in rows without a version.

    A row with the ID 1.1 means the stored 1.10, if that contract is of the row's organization and
    shares a day with the row. A renewal shares none, so it can really be called 1.1.
    """
    by_organization = defaultdict(list)
    fields = ("organization__name_key", "organization__slug", "reference", "start", "end")
    for name, slug, reference, start, end in Contract.objects.values_list(*fields):
        for key in {name, slug}:
            by_organization[key].append((reference, str(start), str(end)))
    found = {}
    for row in rows:
        organization, cell = id_key(row)
        stored = by_organization[organization]
        if any(reference == cell for reference, _, _ in stored):
            continue
        alike = [
            reference
            for reference, start, end in stored
            if start <= row.cells["end"]
            and row.cells["start"] <= end
            and is_spreadsheet_form(cell, reference)
        ]
        if len(alike) == 1:
            found[id_key(row)] = alike[0]
    return found


def id_key(row: ContractRow) -> tuple[str, str]:
    return name_key(row.cells["organization"]), row.cells["contract_id"]


def _place(cells: Mapping[str, str], column: str) -> tuple[str, str, str]:
    return cells.get("effective", ""), cells.get("meter", ""), column


def _is_made_of(row: ContractRow, column: str, original: str) -> bool:
    cell = row.cells[column]
    if written := row.in_thousands.get(column):
        return Decimal(written.replace(",", ".")) == Decimal(original)
    may_be_rounded = ROUNDED_NUMBER.fullmatch(cell) or len(cell) > EXACT_DIGITS
    if column in DATE_COLUMNS or (column in NUMBER_COLUMNS and not may_be_rounded):
        return False
    return is_spreadsheet_form(cell, original)
