"""Event files in Django's storage."""

import os
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from pathlib import Path
from uuid import uuid4

from django.core.files import File
from django.core.files.storage import default_storage

from usage.models import DiscardedFile, EventFile
from usage.store.workspace import literal_path

# Properties that built-in meters read. Each has a column; the rest share the `properties` map.
NAMED_PROPERTIES = ("channel", "medium", "pass", "pipeline", "kind", "stage")
# Rows without ids are the same event when all of these are equal.
CONTENT = ("time", "event", "device", "user", "quantity", *NAMED_PROPERTIES)
COLUMNS = ("id", *CONTENT, "properties", "source", "never_a_copy")
KEPT_AFTER_DISCARD = timedelta(hours=6)


def listed(columns: Iterable[str]) -> str:
    return ", ".join(f'"{column}"' for column in columns)


def save_file(parquet: Path, organization_id: int, month: date, folder: str = "events") -> str:
    with parquet.open("rb") as content:
        name = f"{folder}/{organization_id}/{month:%Y-%m}/{uuid4().hex}.parquet"
        name = default_storage.save(name, File(content))
    with open(default_storage.path(name), "rb") as saved:
        os.fsync(saved.fileno())  # Its row must not reach the disk before it does.
    return name


def readable_path(name: str) -> str:
    return literal_path(default_storage.path(name))


def readable_paths(files: Iterable[EventFile]) -> list[str]:
    return [readable_path(file.path) for file in files]


def discard(paths: Iterable[str]) -> None:
    """Call it in the transaction that unlists them."""
    DiscardedFile.objects.bulk_create(DiscardedFile(path=path) for path in paths if path)


def delete_discarded(now: datetime) -> None:
    for file in DiscardedFile.objects.filter(at__lt=now - KEPT_AFTER_DISCARD):
        default_storage.delete(file.path)
        file.delete()
