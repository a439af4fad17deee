"""Saving and deleting files in Django's storage. A file never changes once it is saved."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

from django.core.files import File
from django.core.files.storage import FileSystemStorage, default_storage
from django.utils import timezone

from usage.models import DiscardedFile
from usage.storage.checksums import checksum_of

DELETE_DISCARDED_AFTER = timedelta(hours=6)


class SavedFile(NamedTuple):
    path: str  # Its name in storage.
    checksum: str


class MovableFile(File[bytes]):
    """Django's FileSystemStorage moves a file that has this method, instead of copying it."""

    def temporary_file_path(self) -> str:
        return str(self.name)


def save_durably(scratch_file: Path, name: str) -> str:
    """Moves a file into storage, flushes it to disk, and returns the name that it is stored under.

    Without the flush, a power cut could leave a database row that names a file that is not there.
    """
    with scratch_file.open("rb") as content:
        name = default_storage.save(name, MovableFile(content))
    if isinstance(default_storage, FileSystemStorage):
        path = Path(default_storage.path(name))
        folders = path.parents[: name.count("/") + 1]
        for file_or_folder in (path, *folders):
            descriptor = os.open(file_or_folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
    return name


def save_parquet(parquet: Path, folder: str, organization_id: int, month: date) -> SavedFile:
    """Stores a file under a new name, like `events/7/2025-03/<random>.parquet`."""
    checksum = checksum_of(parquet)
    name = f"{folder}/{organization_id}/{month:%Y-%m}/{uuid4().hex}.parquet"
    return SavedFile(save_durably(parquet, name), checksum)


def names_under(folder: str) -> Iterator[str]:
    """Yields the name of every stored file in a folder and its subfolders."""
    with suppress(FileNotFoundError):
        folders, files = default_storage.listdir(folder)
        yield from (f"{folder}/{name}" for name in files)
        for name in folders:
            yield from names_under(f"{folder}/{name}")


def discard_files(paths: Iterable[str], *, soon: bool = False) -> None:
    """Schedules files for deletion in a few hours, when no count or backup can be reading them.

    With `soon` they go at the next sweep. That is for caches, which their readers can do without.
    """
    at = timezone.now() - DELETE_DISCARDED_AFTER if soon else timezone.now()
    DiscardedFile.objects.bulk_create(DiscardedFile(path=path, at=at) for path in paths if path)


def delete_discarded_files(now: datetime) -> None:
    for file in DiscardedFile.objects.filter(at__lt=now - DELETE_DISCARDED_AFTER):
        default_storage.delete(file.path)
        file.delete()
