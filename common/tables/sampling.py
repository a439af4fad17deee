"""Cutting a text file short, so that a preview takes no longer for a large file."""

import json
import re
from contextlib import suppress
from pathlib import Path

from common.errors import Refusal
from common.tables.base import MAX_DEPTH
from common.tables.encodings import unicode_encoding

SAMPLE_BYTES = 2**21
BEFORE_ITEM = re.compile(r"[\s,]*")


def first_rows(path: Path, folder: Path) -> Path:
    """The file itself if it is small. Otherwise a copy of its start, ending with a whole row."""
    if path.stat().st_size <= SAMPLE_BYTES:
        return path
    with path.open("rb") as file:
        start = file.read(SAMPLE_BYTES)
    if encoding := unicode_encoding(path):
        start = start.decode(encoding, "ignore").removeprefix("\ufeff").encode()
    is_json_lines = re.match(rb"[^\r\n]*\}\s*[\r\n]\s*\{", start.lstrip())
    first_item = re.search(rb"\[\s*\{", start)
    if (
        start.lstrip().startswith((b"[", b"{"))
        and first_item
        and (start.lstrip()[:1] == b"[" or not is_json_lines)
    ):
        start = _whole_items(start[first_item.start() :].decode(errors="ignore")).encode()
    else:
        start = start[: max(start.rfind(b"\n"), start.rfind(b"\r")) + 1] or start
    sample = folder / "sample"
    sample.write_bytes(start)
    return sample


def _whole_items(text: str) -> str:
    """Closes a JSON array that has been cut off, after its last whole item."""
    decoder = json.JSONDecoder()
    end = text.index("[") + 1
    try:
        with suppress(ValueError):
            while gap := BEFORE_ITEM.match(text, end):
                _, end = decoder.raw_decode(text, gap.end())
    except RecursionError:
        raise Refusal("nested_too_deep", place="One of the first rows", limit=MAX_DEPTH) from None
    return f"{text[:end]}]"
