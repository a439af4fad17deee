"""Finding the keys of a file of JSON lines, and refusing one that is too deep or too wide."""

import json
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from common.databases.sql import Sql
from common.databases.workspace import Workspace
from common.errors import Refusal
from common.tables.base import MAX_COLUMNS, MAX_DEPTH, read_lines

KeyPath = tuple[str, ...]  # The keys that lead to a value, like ("user", "id").

# SQL for the line named `whole` if it is a JSON object, and otherwise NULL.
LINE_IF_OBJECT = r"if(json_valid(whole) AND regexp_matches(whole, '^\s*\{'), whole, NULL)"
# A file is looked at in pieces, so that a refusal comes early and takes little memory.
PIECE_LENGTH = 2**22
MAX_HEADING_LENGTH = 1024


def _pattern_for_depth(depth: int) -> str:
    """A regular expression that matches valid JSON only if it is nested no deeper than this."""
    inner = rf"|[{{\[]{_pattern_for_depth(depth - 1)}[}}\]]" if depth else ""
    return rf'(?:[^"{{}}\[\]]|"(?:[^"\\]|\\.)*"{inner})*'


SHALLOW_JSON = _pattern_for_depth(MAX_DEPTH)


def find_key_paths(workspace: Workspace, path: Path, name: str, row_noun: str) -> list[KeyPath]:
    """The path to each value that any line has, in the order of first appearance."""
    # This fails on an overlong line, before `_pieces` would read that into memory.
    workspace.run("SELECT count(whole) FROM $lines", lines=read_lines(path))
    found: dict[KeyPath, None] = {}
    for first_line, text in _pieces(path):
        lines = Sql(
            "unnest(string_split($text, chr(10))) WITH ORDINALITY AS _ (whole, number)", text=text
        )
        # DuckDB works out a structure by recursion, so it must never be given a deep line.
        [(deep_line, structure)] = workspace.run(
            f"""
            SELECT min(number) FILTER (NOT is_shallow),
                json_group_structure(if(is_shallow, object, NULL)::JSON)
            FROM (
                SELECT number, {LINE_IF_OBJECT} AS object,
                    regexp_full_match(object, $shallow) AS is_shallow
                FROM $lines
            )
            """,
            lines=lines,
            shallow=SHALLOW_JSON,
        )
        if deep_line:
            place = f"{name}, {row_noun} {first_line + deep_line - 1}"
            raise Refusal("nested_too_deep", place=place, limit=MAX_DEPTH)
        found |= dict.fromkeys(_key_paths(structure, name))
        if len(found) > MAX_COLUMNS * MAX_DEPTH:  # It may list the parents of columns as well.
            raise Refusal("too_many_columns", file=name, limit=MAX_COLUMNS)
    if not any(keys[:length] in found for keys in found for length in range(1, len(keys))):
        return list(found)
    # A key holds an object in one piece, and something else in another. Only all lines together
    # can tell whether that was just a null, or a value for which the key must stay one column.
    structure = workspace.value(
        f"SELECT json_group_structure({LINE_IF_OBJECT}::JSON) FROM $lines", lines=read_lines(path)
    )
    return _key_paths(structure, name)


def _pieces(path: Path) -> Iterator[tuple[int, str]]:
    """Runs of whole lines, each with the number of its first line."""
    number = 1
    with path.open(encoding="utf-8-sig") as file:
        while text := file.read(PIECE_LENGTH) + file.readline():
            yield number, text
            number += text.count("\n")


def _key_paths(structure: str | None, name: str) -> list[KeyPath]:
    paths = list(islice(_walk(json.loads(structure or "null"), ()), MAX_COLUMNS + 1))
    if len(paths) > MAX_COLUMNS:
        raise Refusal("too_many_columns", file=name, limit=MAX_COLUMNS)
    if any(sum(map(len, keys)) > MAX_HEADING_LENGTH for keys in paths):
        raise Refusal("json_key_too_long", file=name, limit=MAX_HEADING_LENGTH)
    return paths


def _walk(structure: Any, keys: KeyPath) -> Iterator[KeyPath]:
    if isinstance(structure, dict):
        for key, inner in structure.items():
            yield from _walk(inner, (*keys, key))
    elif keys:
        yield keys
