"""Bringing text to UTF-8, which is all that DuckDB reads fast."""

import codecs
import re
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from common.errors import Refusal
from common.formats import quoted
from common.tables.base import AWKWARD

CHUNK = 2**18
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# A legacy code page is assumed only where the words it gives look like those of its languages.
PLAUSIBLE_WORDS = {
    "cp1252": r"[À-ÿœŒšŠžŽ]{1,2}|[\xa0€£¥©®°·«»\u2018-\u2026\u2013\u2014™]",
    "euc_kr": r"[가-힣]+",
    "cp932": r"[ぁ-ー一-龥、。\uff01-\uff5e]*[ぁ-ー][ぁ-ー一-龥、。\uff01-\uff5e]*|[一-龥]{2,}",
    "cp1251": r"[\u0410-\u042f\u0401]{2,}|[\u0410-\u042f\u0401]?[\u0430-\u044f\u0451]+",
}
SUPERSETS = {"euc_kr": "cp949"}


class Text(NamedTuple):
    path: Path  # The file itself, or a copy.
    awkward: set[str]  # No other character of AWKWARD occurs in it.
    notes: list[str]  # Of a code page that had to be assumed.


def as_utf8(path: Path, name: str, stated: str | None, folder: Path) -> Text:
    encoding = _marked(path) or stated or "utf-8"
    notes: list[str] = []
    if codecs.lookup(encoding).name in ("utf-8", "utf-8-sig"):
        with suppress(UnicodeDecodeError):
            return Text(path, _survey(path), notes)
        encoding, example = _code_page(path, name)
        notes = [
            f"it is not UTF-8, and was read as {encoding}, which gives {quoted(example)}. "
            "If that is wrong, import it with --encoding instead."
        ]
    copy = folder / "utf8.txt"
    try:
        with (
            path.open(encoding=encoding, newline="") as source,
            copy.open("w", encoding="utf-8", newline="") as target,
        ):
            shutil.copyfileobj(source, target, CHUNK)
    except UnicodeError:
        raise Refusal(f'{name} is not all {encoding}. Save it again as "CSV UTF-8".') from None
    return Text(copy, set(AWKWARD), notes)


def _marked(path: Path) -> str | None:
    with path.open("rb") as file:
        start = file.read(4)
    if (
        len(start) == 4
        and start.count(0) == 2
        and 0 not in (start[::2] if start[0] else start[1::2])
    ):
        return "utf-16-le" if start[0] else "utf-16-be"
    return next((encoding for mark, encoding in MARKS.items() if start.startswith(mark)), None)


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while chunk := file.read(CHUNK) + file.readline(CHUNK):
            yield chunk


def _survey(path: Path) -> set[str]:
    """Raises unless the file is UTF-8."""
    decoder, unseen = codecs.getincrementaldecoder("utf-8")(), set(AWKWARD)
    with path.open("rb", buffering=0) as file:
        while chunk := file.read(CHUNK):
            text = decoder.decode(chunk)
            unseen = {character for character in unseen if character not in text}
    decoder.decode(b"", final=True)
    return set(AWKWARD) - unseen


def _code_page(path: Path, name: str) -> tuple[str, str]:
    lines: list[bytes] = []
    for chunk in _chunks(path):
        lines += [] if chunk.isascii() else [s for s in chunk.splitlines() if not s.isascii()]
        if len(lines) >= 1000:
            break
    sample = b"\n".join(lines[:1000])
    readings = {}
    for encoding, word in PLAUSIBLE_WORDS.items():
        words = re.findall(r"[^\0-\x7f]+", text := sample.decode(encoding, "replace"))
        beside_latin = re.search(r"[A-Za-z][^\0-\x7f]|[^\0-\x7f][a-z]", text)
        if all(re.fullmatch(word, w) for w in words) and not (
            encoding in ("cp1251", "cp932") and beside_latin
        ):
            readings[SUPERSETS.get(encoding, encoding)] = re.findall(r"\w*[^\0-\x7f]+\w*", text)[0]
    if len(readings) == 1:
        return readings.popitem()
    raise Refusal(
        f"{name} is not UTF-8, and its code page is unclear: "
        f"{quoted(lines[0].decode(errors='replace'))}. "
        'Save it as "CSV UTF-8", or give --encoding, like cp1252, cp949, cp932 or gb18030.'
    )
