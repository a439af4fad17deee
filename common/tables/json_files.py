"""JSON lines and JSON arrays. Nested values become columns with dotted names, like `user.id`."""

import shutil
from collections.abc import Collection
from itertools import islice
from pathlib import Path

import duckdb

from common.databases.sql import Sql
from common.databases.workspace import Workspace, literal_path, open_workspace
from common.errors import Refusal, first_line
from common.messages import Message
from common.tables.base import (
    MAX_LINE_LENGTH,
    Table,
    cells_from_list,
    limit_clause,
    read_csv,
    read_lines,
)
from common.tables.encodings import Utf8File
from common.tables.json_documents import document_as_lines
from common.tables.json_shapes import LINE_IF_OBJECT, KeyPath, find_key_paths


class JsonTable(Table):
    decimal_mark = "point"

    def __init__(
        self,
        file: Utf8File,
        name: str,
        known_keys: Collection[str],
        folder: Path,
        *,
        is_array: bool,
    ) -> None:
        self.path = path = file.path
        self.size = path.stat().st_size
        if not is_array and (lines := document_as_lines(path, name, known_keys, folder)):
            self.path, self.row_noun = lines, "item"
        elif not is_array and "\r" in file.special_characters:
            self.path = _with_one_line_end(path, folder)
        with open_workspace() as workspace:
            try:
                if is_array:
                    self.row_noun = "item"
                    self.path = folder / "items.jsonl"
                    _array_to_lines(workspace, path, self.path)
                self.key_paths = find_key_paths(workspace, self.path, name, self.row_noun)
            except duckdb.Error as error:
                reason = first_line(error)[:160]
                raise Refusal(
                    "json_damaged", file=name, reason=reason, limit=MAX_LINE_LENGTH
                ) from None
        if not self.key_paths:
            raise Refusal("json_without_objects", file=name)
        super().__init__(name, [".".join(keys) for keys in self.key_paths])

    def read_fast(self) -> Sql | None:
        return self._read(read_lines(self.path), line_number="0", limit=None)

    def read_with_line_numbers(self, folder: Path, limit: int | None = None) -> Sql:
        numbered = folder / "numbered.jsonl"
        with (
            self.path.open(encoding="utf-8-sig") as source,
            numbered.open("w", encoding="utf-8") as target,
        ):
            for number, line in enumerate(islice(source, limit), start=1):
                if line.strip():
                    target.write(f"{number}\x1f{line.strip()}\n")
        lines = read_csv(numbered, ["number", "whole"], "\x1f", quote="")
        return self._read(lines, line_number="number::BIGINT", limit=limit)

    def describe_read_error(self, read_error: str) -> Message:
        return Message("row_not_json")

    def _read(self, lines: Sql, line_number: str, limit: int | None) -> Sql:
        return Sql(
            f"""
            SELECT line, if(cells IS NULL, 'not an object', NULL) AS read_error,
                {cells_from_list(self)}
            FROM (
                SELECT {line_number} AS line,
                    json_extract_string({LINE_IF_OBJECT}, $pointers::TEXT[]) AS cells
                FROM $lines WHERE trim(whole) != '' {limit_clause(limit)}
            )
            """,
            lines=lines,
            pointers=[_json_pointer(keys) for keys in self.key_paths],
        )


def _with_one_line_end(path: Path, folder: Path) -> Path:
    """DuckDB cannot read a file that mixes Windows' line ends with others."""
    copy = folder / "lines.jsonl"
    with (
        path.open(encoding="utf-8") as source,
        copy.open("w", encoding="utf-8", newline="") as target,
    ):
        shutil.copyfileobj(source, target)
    return copy


def _array_to_lines(workspace: Workspace, array: Path, lines: Path) -> None:
    items = workspace.stream(
        "SELECT json(json) FROM read_json_objects($path, format = 'array', compression = 'none')",
        path=literal_path(array),
    )
    with lines.open("w", encoding="utf-8") as target:
        target.writelines(f"{item}\n" for (item,) in items)


def _json_pointer(keys: KeyPath) -> str:
    """The RFC 6901 form of a key path, like `/user/id`."""
    return "".join("/" + key.replace("~", "~0").replace("/", "~1") for key in keys)
