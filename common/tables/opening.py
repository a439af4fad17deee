"""Telling what a file is by its content, and unpacking it."""

import gzip
import lzma
import zlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from io import BufferedIOBase
from pathlib import Path
from tempfile import mkdtemp
from typing import IO, NoReturn
from zipfile import BadZipFile, ZipFile

from common.errors import Refusal
from common.tables.base import Table
from common.tables.encodings import as_utf8
from common.tables.json_files import JsonTable
from common.tables.options import ReadOptions
from common.tables.parquet_files import ParquetTable
from common.tables.sampling import SAMPLE_BYTES, first_rows
from common.tables.size_limits import MB, SizeLimit
from common.tables.text_files import TextTable
from common.tables.workbooks import open_sheets, refuse_uncalculated_formulas

# A small archive must not be able to fill the disk. Real exports shrink 5 to 30 times.
MAX_UNPACK_RATIO = 200
UNPACKED_BYTES_ALWAYS_ALLOWED = 100 * MB
MAX_UNPACKED_BYTES = 200_000 * MB
MAX_WORKBOOK_BYTES = 1000 * MB
MAX_ARCHIVE_MEMBERS = 10_000
MAX_ARCHIVE_DEPTH = 3
ARCHIVE_ERRORS = (BadZipFile, gzip.BadGzipFile, EOFError, zlib.error, lzma.LZMAError, RuntimeError)

# The bytes that each format starts with.
GZIP = b"\x1f\x8b"
ZIP = (b"PK\x03\x04", b"PK\x05\x06")
PARQUET = b"PAR1"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"
OTHER_FORMATS = {
    b"%PDF": "a PDF",
    b"\x89PNG": "a picture",
    b"GIF8": "a picture",
    b"\xff\xd8\xff\xe0": "a picture",
    b"\xff\xd8\xff\xe1": "a picture",
    b"Rar!": "a RAR archive",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"\xfd7zX": "an xz archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
}
# A zip with one of these files in it is a document, and no archive of tables.
DOCUMENT_PARTS = {"word/document.xml": "a Word document", "content.xml": "an OpenDocument file"}


def open_tables(
    path: Path,
    name: str,
    folder: Path,
    known_keys: Collection[str],
    options: ReadOptions,
    *,
    sample: bool = False,
    limit: SizeLimit | None = None,
) -> Iterator[Table]:
    """Yields a table for the file, or one for each file or sheet inside it.

    `name` is what messages call the file. Unpacked copies are written in `folder`. The header is
    the row with the most of `known_keys`, which are `heading_key`s. With `sample`, only the start
    of the file is unpacked and looked at, and a table may lack its later rows. A caller that will
    hold the rows in memory gives a `limit`, and calls its `check_table` before it reads them.
    """
    if not path.is_file():
        raise Refusal("file_not_found", path=path)
    allowed = UNPACKED_BYTES_ALWAYS_ALLOWED + MAX_UNPACK_RATIO * path.stat().st_size
    allowed = min(allowed, limit.unpacked_bytes if limit else MAX_UNPACKED_BYTES)
    opener = _Opener(folder, known_keys, options, sample, limit, bytes_left=allowed)
    try:
        yield from opener.open(path, name, depth=0)
    except ARCHIVE_ERRORS as error:
        raise Refusal("archive_damaged", file=name, reason=error) from None
    except OSError as error:
        raise Refusal("file_unreadable", file=name, reason=f"{error.strerror or error}.") from None


@dataclass
class _Opener:
    folder: Path
    known_keys: Collection[str]
    options: ReadOptions
    sample: bool
    limit: SizeLimit | None
    bytes_left: int  # How much more may be unpacked.

    def open(self, path: Path, name: str, depth: int) -> Iterator[Table]:
        with path.open("rb") as file:
            start = file.read(4)
        if depth > MAX_ARCHIVE_DEPTH:
            raise Refusal("archive_too_deep", file=name, depth=MAX_ARCHIVE_DEPTH)
        if start.startswith(GZIP):
            with gzip.open(path) as packed:
                unpacked = self._unpack(packed, name)
            yield from self.open(unpacked, name, depth + 1)
        elif start in ZIP:
            yield from self._open_zip(path, name, depth)
        elif start == PARQUET:
            if self.limit:
                self.limit.check_parquet(path, name)
            yield ParquetTable(path, name)
        elif start == OLD_EXCEL:
            raise Refusal("workbook_old_or_locked", file=name)
        elif start in OTHER_FORMATS:
            raise Refusal("not_a_table", file=name, what=OTHER_FORMATS[start])
        else:
            yield self._open_text(path, name)

    def _open_zip(self, path: Path, name: str, depth: int) -> Iterator[Table]:
        with ZipFile(path) as archive:
            members = archive.infolist()
            for part in DOCUMENT_PARTS.keys() & archive.namelist():
                raise Refusal("not_a_table", file=name, what=DOCUMENT_PARTS[part])
            is_workbook = "xl/workbook.xml" in archive.namelist()
            allowed = min(self.bytes_left, MAX_WORKBOOK_BYTES) if is_workbook else self.bytes_left
            unpacked_size = sum(member.file_size for member in members)
            if len(members) > MAX_ARCHIVE_MEMBERS or unpacked_size > allowed:
                self._refuse_too_large(name)
            if is_workbook:
                if self.limit:
                    self.limit.check_workbook(archive, name)
                if not self.sample:
                    refuse_uncalculated_formulas(archive, name)
                yield from open_sheets(path, name, self.known_keys, self.options.sheet)
                return
            files = [
                member
                for member in sorted(members, key=lambda member: member.filename)
                if member.file_size and not Path(member.filename).name.startswith(".")
            ]
            if not files:
                raise Refusal("archive_empty", file=name)
            for member in files:
                with archive.open(member) as packed:
                    unpacked = self._unpack(packed, name)
                yield from self.open(unpacked, f"{name}/{member.filename}", depth + 1)

    def _open_text(self, path: Path, name: str) -> Table:
        folder = Path(mkdtemp(dir=self.folder))
        if self.sample:
            path = first_rows(path, folder)
        if self.limit:
            self.limit.check_text(path, name)
        utf8_file = as_utf8(path, name, self.options.encoding, folder)
        with utf8_file.path.open(encoding="utf-8-sig") as file:
            start = "".join(file.read(4096).split())
        if start.lower().startswith(("<!doctype", "<html", "<?xml", "<table")):
            raise Refusal("not_a_table", file=name, what="a web page or XML")
        table: Table
        if start.startswith(("{", "[{")):
            if self.limit:
                self.limit.check_json(utf8_file.path, name)
            table = JsonTable(
                utf8_file, name, self.known_keys, folder, is_array=start.startswith("[")
            )
        else:
            table = TextTable(utf8_file, name, self.known_keys)
        table.warnings += utf8_file.warnings
        return table

    def _unpack(self, packed: IO[bytes] | BufferedIOBase, name: str) -> Path:
        unpacked = Path(mkdtemp(dir=self.folder), "unpacked")
        with unpacked.open("wb") as target:
            start = packed.read(4)
            target.write(start)
            is_text = not start.startswith((GZIP, *ZIP, PARQUET))  # Others cannot be cut short.
            while chunk := packed.read(MB):
                self.bytes_left -= target.write(chunk)
                if self.bytes_left < 0:
                    self._refuse_too_large(name)
                if self.sample and is_text and target.tell() > SAMPLE_BYTES:
                    break
        return unpacked

    def _refuse_too_large(self, name: str) -> NoReturn:
        if self.limit:
            self.limit.refuse(name)
        raise Refusal(
            "archive_too_large",
            file=name,
            ratio=MAX_UNPACK_RATIO,
            members=MAX_ARCHIVE_MEMBERS,
            workbook_mb=MAX_WORKBOOK_BYTES // MB,
        )
