"""JSON and Parquet that is too deep or too wide is refused, wherever in the file that is."""

import gzip

import duckdb
import pytest

from common.errors import Refusal
from common.tables import json_documents, json_shapes, sampling
from common.tables.opening import open_tables
from common.tables.options import ReadOptions

ROW = '{"time": "2025-01-05", "event": "open"}'
FORMS = {
    "one object": lambda row: row,
    "lines": lambda row: f"{ROW}\n{row}",
    "array": lambda row: f"[{ROW}, {row}]",
    "document": lambda row: f'{{"batch": [{ROW}, {row}]}}',
}


def row_with(value):
    return f'{{"time": "2025-01-05", "event": "open", "x": {value}}}'


def nested(depth, opening='{"a":', closing="}"):
    return row_with(opening * (depth - 1) + "1" + closing * (depth - 1))


@pytest.fixture
def headings(tmp_path):
    def of(content, sample=False):
        path = tmp_path / "file"
        path.write_bytes(content if isinstance(content, bytes) else gzip.compress(content.encode()))
        tables = open_tables(path, "f", tmp_path, {"time", "event"}, ReadOptions(), sample=sample)
        return next(tables).headings

    return of


def refusal(read, *arguments):
    with pytest.raises(Refusal) as raised:
        read(*arguments)
    return raised.value.message


@pytest.mark.parametrize("form", FORMS)
def test_json_may_be_16_deep(headings, form):
    assert headings(FORMS[form](nested(16)))[-1] == "x" + ".a" * 15
    for row in (nested(17), nested(17, "[", "]"), nested(100_000)):
        assert refusal(headings, FORMS[form](row)).code == "nested_too_deep"


def test_brackets_in_text_are_no_nesting(headings):
    assert headings(row_with('"\\\\\\"' + "{[" * 20 + '"')) == ["time", "event", "x"]


def test_a_late_deep_row_is_named_by_its_line(headings, monkeypatch):
    monkeypatch.setattr(json_shapes, "PIECE_LENGTH", 100)
    lines = [row_with(1)] * 6 + ["", '{"cut off": [[', nested(17)]
    assert refusal(headings, "\n".join(lines)).params["place"] == "f, line 9"


def test_a_preview_refuses_a_deep_row_of_a_large_array(headings, monkeypatch):
    monkeypatch.setattr(sampling, "SAMPLE_BYTES", 500_000)
    assert refusal(headings, f"[{nested(100_000)}]", True).code == "nested_too_deep"


@pytest.mark.parametrize(("first", "heading"), [("null", "x.a"), ("{}", "x.a"), ("1", "x")])
def test_columns_do_not_depend_on_where_a_piece_ends(headings, monkeypatch, first, heading):
    monkeypatch.setattr(json_shapes, "PIECE_LENGTH", 1)
    assert headings(f"{row_with(first)}\n{nested(2)}") == ["time", "event", heading]


@pytest.mark.parametrize("form", FORMS)
def test_wide_objects_and_long_keys_are_refused(headings, monkeypatch, form):
    monkeypatch.setattr(json_documents, "MAX_MEMBERS", 2000)
    wide = "{" + ",".join(f'"{number}": 1' for number in range(2001)) + "}"
    assert refusal(headings, FORMS[form](row_with(wide))).code == "too_many_columns"
    long_key = row_with(f'{{"{"k" * 1024}": 1}}')
    assert refusal(headings, FORMS[form](long_key)).code == "json_key_too_long"


def test_parquet_may_be_16_deep(headings, tmp_path):
    def parquet(depth):
        path = tmp_path / "deep.parquet"
        value = "{a:" * (depth - 2) + "[1]" + "}" * (depth - 2)
        duckdb.sql(f"SELECT {value} AS x").write_parquet(str(path))
        return path.read_bytes()

    assert headings(parquet(16)) == ["x" + ".a" * 14]
    assert refusal(headings, parquet(17)).code == "nested_too_deep"
