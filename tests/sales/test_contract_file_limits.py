import gzip
import json
from zipfile import ZIP_DEFLATED, ZipFile

import duckdb
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from openpyxl import Workbook

from common.errors import Refusal
from common.tables.options import ReadOptions
from common.tables.size_limits import SizeLimit
from sales.contract_files.reading import read_contracts_file
from tests.helpers import CONTRACT, csv_text

LIMIT = SizeLimit(rows=60, megabytes=1, refusal_code="contracts_file_too_large")


def as_gzip(path, rows):
    path.write_bytes(gzip.compress(csv_text(rows).encode(), 1))


def as_zip(path, rows):
    with ZipFile(path, "w", ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", csv_text(rows))


def as_json(path, rows):
    path.write_text(json.dumps(rows))


def as_workbook(path, rows):
    workbook = Workbook()
    for cells in (rows[0], *(row.values() for row in rows)):
        workbook.active.append(list(cells))
    workbook.save(path)


def as_parquet(path, rows):
    (text := path.with_suffix(".csv")).write_text(csv_text(rows))
    with duckdb.connect() as database:
        database.read_csv(str(text), all_varchar=True).write_parquet(str(path))


FORMATS = [as_gzip, as_zip, as_json, as_workbook, as_parquet]


def outcome(path):
    try:
        return len(read_contracts_file(path, "deals", ReadOptions(), LIMIT).rows)
    except Refusal as refusal:
        return refusal.message.code


@pytest.mark.parametrize("write", FORMATS)
def test_every_format_may_hold_the_same_rows(write, tmp_path):
    write(tmp_path / "most", [CONTRACT] * 60)
    write(tmp_path / "more", [CONTRACT] * 61)
    assert outcome(tmp_path / "most") == 60
    assert outcome(tmp_path / "more") == "contracts_file_too_large"


@pytest.mark.parametrize("write", FORMATS)
def test_every_format_is_measured_as_csv(write, tmp_path):
    write(tmp_path / "long", [CONTRACT | {"note": "x" * 30_000}] * 40)
    assert outcome(tmp_path / "long") == "contracts_file_too_large"


def test_blank_rows_and_columns_that_are_not_read_have_more_room(tmp_path):
    rows = [CONTRACT | {"description": "x" * 30_000}] * 40
    as_gzip(tmp_path / "export", rows + [dict.fromkeys(CONTRACT, "")] * 200)
    assert outcome(tmp_path / "export") == 40


@pytest.mark.parametrize(
    ("filler", "times"), [(b"\n", 400), (b",", 2**20), (b"x", 21 * 2**20)], ids=repr
)
def test_filler_is_refused_before_it_is_parsed(filler, times, tmp_path):
    content = csv_text([CONTRACT]).encode() + filler * times
    (tmp_path / "filled").write_bytes(gzip.compress(content, 1))
    assert outcome(tmp_path / "filled") == "contracts_file_too_large"


def test_an_upload_is_measured_once_it_is_unpacked(as_):
    content = csv_text([CONTRACT | {"note": "x" * 2**20}] * 11).encode()
    file = SimpleUploadedFile("deals.csv.gz", gzip.compress(content, 1))
    page = as_("sales").post("/sales/upload/", {"file": file})
    assert "10 MB" in page.context["form"].errors["file"][0]
