"""JSON and Parquet. Nested values become columns with dotted names."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import duckdb

from common.errors import Refusal, first_line
from common.tables.base import LONGEST_LINE, Scan, Table, read_csv
from common.workspace import literal_path, open_workspace

DEEPEST = 16  # Anything deeper stays JSON text.

OBJECT = r"if(json_valid(whole) AND regexp_matches(whole, '^\s*\{'), whole, NULL)"

Route = tuple[str, ...]


def _limited(limit: int | None) -> str:
    return f"LIMIT {limit}" if limit else ""


class JsonTable(Table):
    def __init__(self, path: Path, name: str, folder: Path, *, is_array: bool) -> None:
        self.path, self.size = path, path.stat().st_size
        with open_workspace() as workspace:
            try:
                if is_array:
                    self.counts_in, self.path = "item", folder / "items.jsonl"
                    _write_items(workspace.connection, path, self.path)
                lines = self._lines()
                shape = workspace.one(
                    f"SELECT json_group_structure({OBJECT}::JSON) FROM {lines.sql}",
                    **lines.values,
                )
            except duckdb.Error as error:
                raise Refusal(
                    f"{name} cannot be read as JSON ({first_line(error)[:160]}). It must "
                    f"be an array, or an object a line, each under {LONGEST_LINE:,} characters."
                ) from None
        if not shape or not (routes := list(_leaves(json.loads(shape), ()))):
            raise Refusal(
                f"{name} has no JSON object on a line of its own. Export it as JSON lines."
            )
        self.routes = routes
        super().__init__(name, [".".join(route) for route in routes])

    def direct(self) -> Scan | None:
        return self._scan(self._lines(), "0", None)

    def numbered(self, folder: Path, limit: int | None = None) -> Scan:
        copy = folder / "numbered.jsonl"
        with (
            self.path.open(encoding="utf-8-sig") as source,
            copy.open("w", encoding="utf-8") as target,
        ):
            for number, line in zip(range(1, limit or 2**62), source, strict=False):
                if line.strip():
                    target.write(f"{number}\x1f{line.strip()}\n")
        return self._scan(
            read_csv(copy, ["number", "whole"], "\x1f", "", 0), "number::BIGINT", limit
        )

    def _lines(self) -> Scan:
        return read_csv(self.path, ["whole"], "\x1f", "", 0)

    def _scan(self, lines: Scan, number: str, limit: int | None) -> Scan:
        picked = ", ".join(f"cells[{n}] AS {cell}" for n, cell in enumerate(self.cells, start=1))
        sql = f"""
            SELECT line, if(cells IS NULL, 'This is not a whole JSON object.', NULL) AS broken,
                {picked}
            FROM (
                SELECT {number} AS line,
                    json_extract_string({OBJECT}, $pointers::TEXT[]) AS cells
                FROM {lines.sql} WHERE trim(whole) != '' {_limited(limit)}
            )
        """
        escaped = (
            (key.replace("~", "~0").replace("/", "~1") for key in route) for route in self.routes
        )
        return Scan(sql, lines.values | {"pointers": [f"/{'/'.join(keys)}" for keys in escaped]})


def _write_items(connection: duckdb.DuckDBPyConnection, array: Path, lines: Path) -> None:
    read = "SELECT json(json) FROM read_json_objects($path, format = 'array', compression = 'none')"
    connection.execute(read, {"path": literal_path(array)})
    with lines.open("w", encoding="utf-8") as target:
        while items := connection.fetchmany(10_000):
            target.writelines(f"{item}\n" for (item,) in items)


def _leaves(shape: Any, route: Route) -> Iterator[Route]:
    if isinstance(shape, dict) and len(route) < DEEPEST:
        for key, inner in shape.items():
            yield from _leaves(inner, (*route, key))
    elif route:
        yield route


class ParquetTable(Table):
    counts_in = "row"

    def __init__(self, path: Path, name: str) -> None:
        self.values: dict[str, object] = {"path": literal_path(path)}
        with open_workspace() as workspace:
            try:
                read = "FROM read_parquet($path, hive_partitioning = false) LIMIT 0"
                columns = workspace.connection.execute(read, self.values).description
            except duckdb.Error:
                raise Refusal(f"{name} is a damaged Parquet file. Export it again.") from None
        self.width, self.size = len(columns), path.stat().st_size
        leaves = [
            leaf
            for n, (heading, kind, *_) in enumerate(columns)
            for leaf in self._leaves(heading, f"p{n}", kind)
        ]
        self.texts = [sql for _, sql in leaves]
        super().__init__(name, [heading for heading, _ in leaves])

    def direct(self) -> Scan | None:
        return self._scan(None)

    def numbered(self, folder: Path, limit: int | None = None) -> Scan:
        return self._scan(limit)

    def _scan(self, limit: int | None) -> Scan:
        picked = ", ".join(
            f"{sql} AS {cell}" for sql, cell in zip(self.texts, self.cells, strict=True)
        )
        sql = f"""
            SELECT file_row_number + 1 AS line, NULL::TEXT AS broken, {picked}
            FROM read_parquet($path, hive_partitioning = false, file_row_number = true)
                AS _ ({", ".join(f"p{n}" for n in range(self.width))}) {_limited(limit)}
        """
        return Scan(sql, self.values)

    def _leaves(self, heading: str, sql: str, kind: Any) -> Iterator[tuple[str, str]]:
        if kind.id == "struct":
            for n, (key, inner) in enumerate(kind.children, start=1):
                yield from self._leaves(f"{heading}.{key}", f"struct_extract_at({sql}, {n})", inner)
        elif kind.id == "double":
            # A column of ids with gaps often ends up as floats. They are whole up to 2^53.
            whole = f"{sql} = floor({sql}) AND abs({sql}) < 2^53"
            yield heading, f"if({whole}, {sql}::BIGINT::TEXT, {sql}::TEXT)"
        else:
            yield heading, f"{sql}::TEXT"
