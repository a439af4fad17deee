"""Telling what a file is by its content, and unpacking it."""

import gzip
import lzma
import zlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from io import BufferedIOBase
from pathlib import Path
from tempfile import mkdtemp
from typing import IO
from zipfile import BadZipFile, ZipFile

from common.errors import Refusal
from common.tables.base import Table
from common.tables.encodings import as_utf8
from common.tables.sheets import refuse_uncalculated, sheets
from common.tables.structured import JsonTable, ParquetTable
from common.tables.text import TextTable

MB = 2**20
# Real exports shrink 5 to 30 times.
UNPACKED_TIMES, UNPACKED_ANYWAY, UNPACKED_AT_MOST = 200, 100 * MB, 200_000 * MB
LARGEST_WORKBOOK = 1000 * MB
MOST_MEMBERS = 10_000
DEEPEST_PACKING = 3
DAMAGED = (BadZipFile, gzip.BadGzipFile, EOFError, zlib.error, lzma.LZMAError, RuntimeError)


@dataclass
class Opener:
    folder: Path
    known: Collection[str]  # Column names, squashed, by which a header is recognised.
    encoding: str | None = None
    room: int = 0

    def open(self, path: Path, name: str) -> Iterator[Table]:
        """A table for the file, or for each file or sheet inside it."""
        if not path.is_file():
            raise Refusal(f"There is no file at {path}. Check the path.")
        self.room = min(UNPACKED_ANYWAY + UNPACKED_TIMES * path.stat().st_size, UNPACKED_AT_MOST)
        try:
            yield from self._open(path, name, depth=0)
        except DAMAGED as error:
            raise Refusal(f"{name} cannot be unpacked ({error}). Download it again.") from None
        except OSError as error:
            raise Refusal(f"{name} cannot be read: {error.strerror or error}.") from None

    def _open(self, path: Path, name: str, depth: int) -> Iterator[Table]:
        with path.open("rb") as file:
            start = file.read(4)
        if depth > DEEPEST_PACKING:
            raise Refusal(f"{name} is packed over {DEEPEST_PACKING} times. Unpack it first.")
        if start.startswith(b"\x1f\x8b"):
            with gzip.open(path) as packed:
                unpacked = self._unpack(packed, name)
            yield from self._open(unpacked, name, depth + 1)
        elif start in (b"PK\x03\x04", b"PK\x05\x06"):
            yield from self._open_zip(path, name, depth)
        elif start == b"PAR1":
            yield ParquetTable(path, name)
        elif start == b"\xd0\xcf\x11\xe0":
            raise Refusal(f"{name} is an old or locked Excel file. Save it as xlsx or CSV.")
        else:
            yield self._open_text(path, name)

    def _open_zip(self, path: Path, name: str, depth: int) -> Iterator[Table]:
        with ZipFile(path) as archive:
            members = archive.infolist()
            is_workbook = "xl/workbook.xml" in archive.namelist()
            room = min(self.room, LARGEST_WORKBOOK) if is_workbook else self.room
            if len(members) > MOST_MEMBERS or sum(member.file_size for member in members) > room:
                raise _too_large(name)
            if is_workbook:
                refuse_uncalculated(archive, name)
                yield from sheets(path, name, self.known)
                return
            files = [
                member
                for member in sorted(members, key=lambda member: member.filename)
                if member.file_size and not Path(member.filename).name.startswith(".")
            ]
            if not files:
                raise Refusal(f"{name} has no file in it. Pack it again.")
            for member in files:
                with archive.open(member) as packed:
                    unpacked = self._unpack(packed, name)
                yield from self._open(unpacked, f"{name}/{member.filename}", depth + 1)

    def _open_text(self, path: Path, name: str) -> Table:
        folder = Path(mkdtemp(dir=self.folder))
        text = as_utf8(path, name, self.encoding, folder)
        with text.path.open(encoding="utf-8-sig") as file:
            start = "".join(file.read(4096).split())
        table: Table
        if start.startswith(("{", "[{")):
            table = JsonTable(text.path, name, folder, is_array=start.startswith("["))
        else:
            table = TextTable(text, name, self.known)
        table.notes += text.notes
        return table

    def _unpack(self, packed: IO[bytes] | BufferedIOBase, name: str) -> Path:
        unpacked = Path(mkdtemp(dir=self.folder), "unpacked")
        with unpacked.open("wb") as target:
            while chunk := packed.read(MB):
                self.room -= target.write(chunk)
                if self.room < 0:
                    raise _too_large(name)
        return unpacked


def _too_large(name: str) -> Refusal:
    return Refusal(
        f"{name} unpacks to more than is allowed: {UNPACKED_TIMES} times its size, "
        f"{MOST_MEMBERS:,} files, or {LARGEST_WORKBOOK // MB:,} MB for a workbook. "
        "Unpack it yourself, or split it."
    )
