"""Making JSON lines of a file whose rows are a list inside an object, like `{"batch": [...]}`."""

import re
from collections.abc import Collection, Iterator
from itertools import count
from pathlib import Path

import msgspec

from common.errors import Refusal
from common.tables.base import MAX_COLUMNS, MAX_DEPTH, MAX_LINE_LENGTH
from common.tables.headings import count_known_headings

MAX_DOCUMENT_MB = 200  # It is held in memory.
MAX_LIST_DEPTH = 4
MAX_MEMBERS = 200_000  # Far more than a row may have, since a lookup table may stand beside them.

LIST_OF_OBJECTS = re.compile(rb"\[\s*\{")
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
        members = _members(content, name)
        lists = dict(_lists_of_objects(members, name, depth=1))
    except msgspec.DecodeError:
        return None
    except RecursionError:
        raise Refusal("nested_too_deep", place=name, limit=MAX_DEPTH) from None
    if count_known_headings(list(members), known_keys) > 1 or not lists:
        return None  # The object is itself a row.
    # A list about the rows, like one of the columns, has none of the headings that are sought.
    of_rows = {key: items for key, items in lists.items() if _is_row(items[0], name, known_keys)}
    lists = of_rows or lists
    if len(lists) > 1:
        raise Refusal("json_has_several_lists", file=name, lists=list(lists)[:10])
    lines = folder / "items.jsonl"
    with lines.open("wb") as target:
        for item in lists.popitem()[1]:
            # In JSON, a real line break is never inside a string.
            target.write(bytes(item).replace(b"\r", b" ").replace(b"\n", b" ") + b"\n")
    return lines


class _Key(str):
    """msgspec does not know this type, and so calls a hook for each key, which can count them."""


def _members(json_object: bytes | msgspec.Raw, name: str) -> dict[_Key, msgspec.Raw]:
    """An object's values, still unparsed. Millions of keys are refused before they fill memory."""
    numbers = count(1)

    def counted_key(_: type, key: str) -> _Key:
        if next(numbers) > MAX_MEMBERS:
            raise Refusal("too_many_columns", file=name, limit=MAX_COLUMNS)
        return _Key(key)

    return msgspec.json.decode(json_object, type=dict[_Key, msgspec.Raw], dec_hook=counted_key)


def _is_row(item: msgspec.Raw, name: str, known_keys: Collection[str]) -> bool:
    return count_known_headings(list(_members(item, name)), known_keys) > 1


def _has_several_lines_of_json(path: Path) -> bool:
    with path.open(encoding="utf-8-sig") as file:
        lines = (line.strip() for line in iter(lambda: file.readline(MAX_LINE_LENGTH), ""))
        filled = filter(None, lines)
        first, second = next(filled, ""), next(filled, "")
    return first.endswith("}") and second.startswith("{")


def _lists_of_objects(
    members: dict[_Key, msgspec.Raw], name: str, depth: int
) -> Iterator[tuple[str, list[msgspec.Raw]]]:
    for key, value in members.items():
        if LIST_OF_OBJECTS.match(value):
            yield key, LIST.decode(value)
        elif bytes(memoryview(value)[:1]) == b"{" and depth < MAX_LIST_DEPTH:
            for inner_key, items in _lists_of_objects(_members(value, name), name, depth + 1):
                yield f"{key}.{inner_key}", items
