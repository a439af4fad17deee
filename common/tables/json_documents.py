"""Making JSON lines of a file whose rows are a list inside an object, like `{"batch": [...]}`."""

from collections.abc import Collection, Iterator
from pathlib import Path

import msgspec

from common.errors import Refusal
from common.tables.base import MAX_LINE_LENGTH
from common.tables.headings import count_known_headings

MAX_DOCUMENT_MB = 200  # It is held in memory.
MAX_LIST_DEPTH = 4

OBJECT = msgspec.json.Decoder(dict[str, msgspec.Raw])
LIST = msgspec.json.Decoder(list[msgspec.Raw])


def document_as_lines(
    path: Path, name: str, known_keys: Collection[str], folder: Path
) -> Path | None:
    """Writes a line for each item. None if the file is not one JSON object, or holds no rows."""
    if _has_several_lines_of_json(path):
        return None
    if path.stat().st_size > MAX_DOCUMENT_MB * 2**20:
        raise Refusal("json_document_too_large", file=name, megabytes=MAX_DOCUMENT_MB)
    content = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
    try:
        members = OBJECT.decode(content)
        lists = dict(_lists_of_objects(members, depth=1))
    except (msgspec.DecodeError, RecursionError):
        return None
    if count_known_headings(list(members), known_keys) > 1 or not lists:
        return None  # The object is itself a row.
    # A list about the rows, like one of the columns, has none of the headings that are sought.
    of_rows = {key: items for key, items in lists.items() if _is_row(items[0], known_keys)}
    lists = of_rows or lists
    if len(lists) > 1:
        raise Refusal("json_has_several_lists", file=name, lists=list(lists)[:10])
    lines = folder / "items.jsonl"
    with lines.open("wb") as target:
        for item in lists.popitem()[1]:
            # In JSON, a real line break is never inside a string.
            target.write(bytes(item).replace(b"\r", b" ").replace(b"\n", b" ") + b"\n")
    return lines


def _is_row(item: msgspec.Raw, known_keys: Collection[str]) -> bool:
    return count_known_headings(list(OBJECT.decode(item)), known_keys) > 1


def _has_several_lines_of_json(path: Path) -> bool:
    with path.open(encoding="utf-8-sig") as file:
        lines = (line.strip() for line in iter(lambda: file.readline(MAX_LINE_LENGTH), ""))
        filled = filter(None, lines)
        first, second = next(filled, ""), next(filled, "")
    return first.endswith("}") and second.startswith("{")


def _lists_of_objects(
    members: dict[str, msgspec.Raw], depth: int
) -> Iterator[tuple[str, list[msgspec.Raw]]]:
    for key, value in members.items():
        start = bytes(memoryview(value)[:1])
        if start == b"[":
            items = LIST.decode(value)
            if items and bytes(items[0]).startswith(b"{"):
                yield key, items
        elif start == b"{" and depth < MAX_LIST_DEPTH:
            for inner_key, items in _lists_of_objects(OBJECT.decode(value), depth + 1):
                yield f"{key}.{inner_key}", items
