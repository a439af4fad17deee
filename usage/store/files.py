"""Event files in Django's storage."""

import os
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from uuid import uuid4

from django.core.files import File
from django.core.files.storage import default_storage

from usage.models import EventFile
from usage.store.workspace import literal_path

# Properties that built-in meters read. Each has a column; the rest share the `properties` map.
NAMED_PROPERTIES = ("channel", "medium", "pass", "pipeline", "kind", "stage")
# Rows without ids are the same event when all of these are equal.
CONTENT = ("time", "event", "device", "user", "quantity", *NAMED_PROPERTIES)
COLUMNS = ("id", *CONTENT, "properties", "source", "never_a_copy")
# Stored in lower case.
CASELESS = ("event", "channel", "medium", "kind", "stage")


def listed(columns: Iterable[str]) -> str:
    return ", ".join(f'"{column}"' for column in columns)


def save_file(parquet: Path, organization_id: int, month: date) -> str:
    with parquet.open("rb") as content:
        name = f"events/{organization_id}/{month:%Y-%m}/{uuid4().hex}.parquet"
        name = default_storage.save(name, File(content))
    with open(default_storage.path(name), "rb") as saved:
        os.fsync(saved.fileno())  # Its row must not reach the disk before it does.
    return name


def readable_paths(files: Iterable[EventFile]) -> list[str]:
    return [literal_path(default_storage.path(file.path)) for file in files]
