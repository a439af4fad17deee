"""What a spreadsheet makes of a download changes no contract.

LibreOffice opened the downloads of CONTRACTS, and saved the files in `libreoffice`. They are named
for the download, and then for what it was saved as.
"""

import io
import re
from decimal import Decimal
from pathlib import Path
from zipfile import ZipFile, is_zipfile

import pytest
from django.core.management import CommandError
from openpyxl import load_workbook

from common.tables.spreadsheet_changes import is_spreadsheet_form
from tests.sales.downloads import all_terms, download, upload

SAVED = Path(__file__).with_name("libreoffice")
DINARS = {"currency": "KWD", "fee": "1.1250"}
ZEROS = {"contract_id": "000123", "organization": "007", "po_number": "000451"} | DINARS
CONTRACTS = [
    ZEROS,
    ZEROS | {"effective": "2025-07-01", "limit": 20, "note": "=1+1"},
    ZEROS | {"effective": "2025-08-01", "limit": 30, "note": "1.10"},
    ZEROS | {"effective": "2025-09-01", "limit": 40, "note": "상점\r\nsecond\x0b line"},
    {"contract_id": "12E3", "po_number": "450000123456", "limit": 450000123456},
    {"contract_id": "3-1-25", "organization": "true", "po_number": "12345678901234567890"},
    {"contract_id": "C-4", "organization": "globex", "po_number": "1/2", "limit": 2**53 - 1},
]


def with_versions(content, rows):
    """Gives a saved file this database's keys. The digests that LibreOffice was given stay."""
    versions = {row["version"][-12:].encode(): row["version"].encode() for row in rows}

    def replaced(text):
        return re.sub(rb"v1-\d+-\w+-(\w{12})", lambda match: versions[match[1]], text)

    if not is_zipfile(io.BytesIO(content)):
        return replaced(content)
    with ZipFile(io.BytesIO(content)) as old, ZipFile(result := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, replaced(old.read(name)))
    return result.getvalue()


@pytest.mark.parametrize("name", ["csv.csv", "csv.xlsx", "xlsx.csv", "xlsx.xlsx"])
def test_what_libreoffice_saved_changes_nothing(name, as_, operator):
    operator.contracts(*CONTRACTS)
    before, sales = all_terms(), as_("sales")
    warnings = upload(sales, with_versions((SAVED / name).read_bytes(), download(sales)))
    assert all_terms() == before
    assert name.startswith("xlsx") or "contract_value_kept" in warnings


def test_a_workbook_holds_text_as_text_and_numbers_as_numbers(as_, operator):
    operator.contracts(*CONTRACTS[:2])
    content = as_("sales").get("/sales/contracts.xlsx").content
    headings, first, amendment = load_workbook(io.BytesIO(content)).active.rows
    at = {cell.value: position for position, cell in enumerate(headings)}
    cells = [first[at["contract_id"]], first[at["fee"]], amendment[at["note"]]]
    expected = [("000123", "s"), (1.125, "n"), ("=1+1", "s")]
    assert [(cell.value, cell.data_type) for cell in cells] == expected
    assert upload(as_("sales"), content) == []


def test_an_edit_is_stored_beside_the_values_that_are_kept(operator):
    operator.contracts(
        ZEROS | {"organization": "acme", "po_number": "450000123456", "limit": 450000123456}
    )
    told = operator.contracts(
        {"contract_id": "123", "po_number": "4.5E+11", "limit": "4.5E+11", "fee": 5}
    ).told
    assert "'4.5E+11'" in told
    [terms] = all_terms().values()
    assert (terms.reference, terms.po_number, terms.fee) == ("000123", "450000123456", 5)
    assert terms.allowances[0].limit == 450000123456
    with pytest.raises(CommandError, match="column 'po_number'"):
        operator.contracts({"contract_id": "123", "po_number": "4.6E+11"})
    operator.contracts({"contract_id": "123", "start": "2026-01-01", "end": "2026-12-31"})
    assert list(all_terms()) == ["000123", "123"]


@pytest.mark.parametrize(
    ("delimiter", "stored", "edited"),
    [(",", "1.125", "2.125"), (";", "1,125", "2,125"), (";", "1.125", "2.125e0")],
)
def test_a_download_whose_only_decimals_have_three_places(delimiter, stored, edited, as_, operator):
    operator.contracts(DINARS | {"overage_price": "1.1250"})
    [row] = download(as_("sales"))
    row |= {"fee": stored, "overage_price": edited}
    upload(as_("sales"), f"{delimiter.join(row)}\n{delimiter.join(row.values())}".encode())
    terms = all_terms()["C-1"]
    assert (terms.fee, terms.allowances[0].price.amount) == (Decimal("1.125"), Decimal("2.125"))


@pytest.mark.parametrize(
    ("original", "forms", "edits"),
    [
        ("000451", ["451"], ["452", "0451", "451.0"]),
        ("451", [], ["000451"]),
        ("450000123456", ["4.5E+11", "4,50E+11"], ["5E+11", "4.51E+11", "450000000000"]),
        ("1234567890123456789", ["1.23457E+18", "1234567890123450000"], ["1234567890123456780"]),
        ("12E3", ["12000", "1.20E+04"], ["12E4"]),
        ("1.10", ["1.1", "1,1"], ["1.100"]),
        ("10%", ["10.00%", "0.1"], ["10"]),
        ("3-1", ["1-Mar", "03/01/26", "2026-03-01"], ["1-3", "3-2", "3-1-7-1"]),
        ("2025-03", ["Mar-25", "01.03.2025"], ["2025-04", "2025-3", "2025-03-02"]),
        ("MAR1", ["1-Mar"], ["MAR2"]),
        ("2025-03-01", ["3/1/2025"], ["2025-01-03", "3/1/2026"]),
        ("14:30", ["02:30:00 PM"], ["02:30"]),
        ("true", ["TRUE"], ["True"]),
        ("PO-7", [], ["po-7", "7", ""]),
    ],
)
def test_a_spreadsheets_forms_are_told_from_edits(original, forms, edits):
    assert [cell for cell in forms + edits if is_spreadsheet_form(cell, original)] == forms
