"""Files in Django's storage, which is a folder or a bucket. None changes once it is saved."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from uuid import uuid4

from django.core.files import File
from django.core.files.storage import FileSystemStorage, default_storage

from usage.models import DiscardedFile

KEPT_AFTER_DISCARD = timedelta(hours=6)


class ScratchFile(File[bytes]):
    """A folder's storage moves a file that has this method, instead of copying it."""

    def temporary_file_path(self) -> str:
        return str(self.name)


def put_away(scratch_file: Path, name: str) -> str:
    """Stores it durably: its row must not reach the disk before it does."""
    with scratch_file.open("rb") as content:
        name = default_storage.save(name, ScratchFile(content))
    if isinstance(default_storage, FileSystemStorage):
        path = Path(default_storage.path(name))
        for part in (path, *path.parents[: name.count("/") + 1]):
            descriptor = os.open(part, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
    return name


def save_file(parquet: Path, organization_id: int, month: date, folder: str = "events") -> str:
    return put_away(parquet, f"{folder}/{organization_id}/{month:%Y-%m}/{uuid4().hex}.parquet")


def names_under(folder: str) -> Iterator[str]:
    with suppress(FileNotFoundError):
        folders, files = default_storage.listdir(folder)
        yield from (f"{folder}/{name}" for name in files)
        for name in folders:
            yield from names_under(f"{folder}/{name}")


def discard(paths: Iterable[str]) -> None:
    """Call it in the transaction that unlists them."""
    DiscardedFile.objects.bulk_create(DiscardedFile(path=path) for path in paths if path)


def delete_discarded(now: datetime) -> None:
    for file in DiscardedFile.objects.filter(at__lt=now - KEPT_AFTER_DISCARD):
        default_storage.delete(file.path)
        file.delete()
