"""Converting text files to UTF-8, the only encoding that DuckDB reads fast."""

import codecs
import re
import shutil
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from common.errors import Refusal
from common.messages import Message
from common.tables.base import SPECIAL_CHARACTERS

CHUNK_SIZE = 2**18
SAMPLE_LINES = 1000
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# A legacy code page is assumed only if every non-ASCII word that it gives fits its pattern here.
PLAUSIBLE_WORDS = {
    "cp1252": r"[À-ÿœŒšŠžŽ]{1,2}|[\xa0€£¥©®°·«»\u2018-\u2026\u2013\u2014™]",
    "euc_kr": r"[가-힣]+",
    "cp932": r"[ぁ-ー一-龥、。\uff01-\uff5e]*[ぁ-ー][ぁ-ー一-龥、。\uff01-\uff5e]*|[一-龥]{2,}",
    "cp1251": r"[\u0410-\u042f\u0401]{2,}|[\u0410-\u042f\u0401]?[\u0430-\u044f\u0451]+",
}
# The narrower encoding is the better test, but the wider one reads the rest of the file.
SUPERSETS = {"euc_kr": "cp949"}


class Utf8File(NamedTuple):
    path: Path  # The file itself, or a converted copy.
    special_characters: set[str]  # No other of SPECIAL_CHARACTERS occurs in the file.
    warnings: list[Message]


def as_utf8(path: Path, name: str, stated_encoding: str | None, folder: Path) -> Utf8File:
    """Returns the file itself if it is UTF-8, and otherwise writes a converted copy in `folder`."""
    encoding = unicode_encoding(path) or stated_encoding or "utf-8"
    warnings = []
    if codecs.lookup(encoding).name in ("utf-8", "utf-8-sig"):
        with suppress(UnicodeDecodeError):
            return Utf8File(path, _special_characters_in(path), warnings=[])
        encoding, example = _guess_code_page(path, name)
        warnings.append(Message("encoding_assumed", encoding=encoding, example=example))
    converted = folder / "utf8.txt"
    try:
        with (
            path.open(encoding=encoding, newline="") as source,
            converted.open("w", encoding="utf-8", newline="") as target,
        ):
            shutil.copyfileobj(source, target, CHUNK_SIZE)
    except UnicodeError:
        raise Refusal("encoding_wrong", file=name, encoding=encoding) from None
    return Utf8File(converted, set(SPECIAL_CHARACTERS), warnings)


def unicode_encoding(path: Path) -> str | None:
    """The encoding that a file's first bytes show, if they show one."""
    with path.open("rb") as file:
        start = file.read(4)
    # Without a byte-order mark, UTF-16 shows in ASCII letters: every other byte is zero.
    is_zero = [byte == 0 for byte in start]
    if is_zero == [False, True, False, True]:
        return "utf-16-le"
    if is_zero == [True, False, True, False]:
        return "utf-16-be"
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    return None


def _special_characters_in(path: Path) -> set[str]:
    """Reads the whole file. Raises UnicodeDecodeError unless it is UTF-8."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    unseen = set(SPECIAL_CHARACTERS)
    with path.open("rb", buffering=0) as file:
        while chunk := file.read(CHUNK_SIZE):
            text = decoder.decode(chunk)
            unseen = {character for character in unseen if character not in text}
    decoder.decode(b"", final=True)
    return set(SPECIAL_CHARACTERS) - unseen


def _guess_code_page(path: Path, name: str) -> tuple[str, str]:
    """The one code page that gives plausible words, and such a word to show as an example."""
    lines = _non_ascii_lines(path)
    examples = {}
    for encoding in PLAUSIBLE_WORDS:
        text = b"\n".join(lines).decode(encoding, "replace")
        if _is_plausible(text, encoding):
            examples[SUPERSETS.get(encoding, encoding)] = re.findall(r"\w*[^\0-\x7f]+\w*", text)[0]
    if len(examples) != 1:
        raise Refusal("encoding_unclear", file=name, example=lines[0].decode(errors="replace"))
    return examples.popitem()


def _is_plausible(text: str, encoding: str) -> bool:
    # Russian and Japanese letters do not stand inside Latin words, but accented letters do.
    inside_latin_word = re.search(r"[A-Za-z][^\0-\x7f]|[^\0-\x7f][a-z]", text)
    if inside_latin_word and encoding in ("cp1251", "cp932"):
        return False
    words = re.findall(r"[^\0-\x7f]+", text)
    return all(re.fullmatch(PLAUSIBLE_WORDS[encoding], word) for word in words)


def _non_ascii_lines(path: Path) -> list[bytes]:
    lines: list[bytes] = []
    with path.open("rb") as file:
        while len(lines) < SAMPLE_LINES:
            chunk = file.read(CHUNK_SIZE) + file.readline(CHUNK_SIZE)
            if not chunk:
                break
            if not chunk.isascii():
                lines += [line for line in chunk.splitlines() if not line.isascii()]
    return lines[:SAMPLE_LINES]
