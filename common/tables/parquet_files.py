"""Parquet files. The members of a struct become columns with dotted names, like `user.id`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import duckdb

from common.databases.sql import Sql
from common.databases.workspace import literal_path, open_workspace
from common.errors import Refusal
from common.formats import quoted
from common.tables.base import MAX_DEPTH, Table, limit_clause


class ParquetTable(Table):
    row_noun = "row"

    def __init__(self, path: Path, name: str) -> None:
        self.path = path
        self.size = path.stat().st_size
        with open_workspace() as workspace:
            try:
                workspace.run(
                    "FROM read_parquet($path, hive_partitioning = false) LIMIT 0",
                    path=literal_path(path),
                )
            except duckdb.Error:
                raise Refusal("parquet_damaged", file=name) from None
            columns = workspace.connection.description
        # The file's own column names are a user's text, so the SQL uses these instead.
        self.aliases = [f"p{index}" for index in range(len(columns))]
        self.cell_expressions = []
        self.typed_columns = set()
        headings: list[str] = []
        for alias, (column_name, column_type, *_) in zip(self.aliases, columns, strict=True):
            if _is_deeper_than(MAX_DEPTH - 1, column_type):
                place = f"{name}, column {quoted(column_name)},"
                raise Refusal("nested_too_deep", place=place, limit=MAX_DEPTH)
            for heading, expression, is_number in _flatten(column_name, alias, column_type):
                if is_number:
                    self.typed_columns.add(len(headings))
                headings.append(heading)
                self.cell_expressions.append(expression)
        super().__init__(name, headings)

    def number_text(self, index: int) -> Sql:
        if index not in self.typed_columns:
            return super().number_text(index)
        cell = f"c{index}"
        is_plain_decimal = f"contains({cell}, '.') AND NOT contains({cell}, 'e')"
        return Sql(f"if({is_plain_decimal}, {cell} || 'e0', {cell})")

    def read_fast(self) -> Sql | None:
        return self._read(limit=None)

    def read_with_line_numbers(self, folder: Path, limit: int | None = None) -> Sql:
        return self._read(limit)

    def _read(self, limit: int | None) -> Sql:
        pairs = zip(self.cell_expressions, self.cell_columns, strict=True)
        cells = ", ".join(f"{expression} AS {column}" for expression, column in pairs)
        return Sql(
            f"""
            SELECT file_row_number + 1 AS line, NULL::TEXT AS read_error, {cells}
            FROM read_parquet($path, hive_partitioning = false, file_row_number = true)
                AS _ ({", ".join(self.aliases)}) {limit_clause(limit)}
            """,
            path=literal_path(self.path),
        )


def _is_deeper_than(depth: int, column_type: Any) -> bool:
    if column_type.id not in ("struct", "list", "map"):
        return False
    return depth == 0 or any(_is_deeper_than(depth - 1, each) for _, each in column_type.children)


def _flatten(heading: str, column: str, column_type: Any) -> Iterator[tuple[str, str, bool]]:
    """For each value in a column: a heading, SQL for its text, and whether it may be a fraction."""
    if column_type.id == "struct":
        for number, (key, member_type) in enumerate(column_type.children, start=1):
            member = f"struct_extract_at({column}, {number})"
            yield from _flatten(f"{heading}.{key}", member, member_type)
    elif column_type.id == "double":
        # A column of ids with gaps often ends up as floats, which are exact up to 2^53.
        is_whole = f"{column} = floor({column}) AND abs({column}) < 2^53"
        yield heading, f"if({is_whole}, {column}::BIGINT::TEXT, {column}::TEXT)", True
    else:
        yield heading, f"{column}::TEXT", column_type.id in ("float", "decimal")
