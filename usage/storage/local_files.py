"""Stored files as paths on this machine, since DuckDB reads nothing else without extensions."""

import os
import shutil
import time
from collections.abc import Iterable
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from tempfile import NamedTemporaryFile

from django.core.files.storage import FileSystemStorage, default_storage

from common.errors import Refusal
from common.workspace import scratch_folder
from usage.models import EVENT_FORMAT, EventFile

KEPT_AFTER_USE, KEPT_IN_SCRATCH = timedelta(hours=2), timedelta(days=2)


def event_paths(files: Iterable[EventFile]) -> list[Path]:
    paths = []
    for file in files:
        if file.format_version > EVENT_FORMAT:
            raise Refusal(f"A later release wrote {file}. Upgrade this installation to read it.")
        paths.append(local_path(file.path))
    return paths


def local_path(name: str) -> Path:
    """The file itself or, from a bucket, a copy that is kept while it is in use."""
    if isinstance(default_storage, FileSystemStorage):
        return Path(default_storage.path(name))
    copy = _download_of(name)
    try:
        os.utime(copy)
    except FileNotFoundError:
        tidy_scratch()
        with default_storage.open(name) as stored, NamedTemporaryFile(dir=copy.parent) as draft:
            shutil.copyfileobj(stored, draft, 2**20)
            draft.flush()
            os.fsync(draft.fileno())
            with suppress(FileExistsError):
                os.link(draft.name, copy)
    return copy


def forget_downloads(names: Iterable[str]) -> None:
    """So that the next read sees what the bucket holds now."""
    for name in filter(None, names):
        _download_of(name).unlink(missing_ok=True)


def tidy_scratch() -> None:
    """Removes downloads that are out of use, and what killed processes left behind."""
    for folder, kept in ((_downloads(), KEPT_AFTER_USE), (scratch_folder(), KEPT_IN_SCRATCH)):
        for entry in set(folder.iterdir()) - {_downloads()}:
            with suppress(FileNotFoundError):
                # A live engine keeps its folder for spilling, however long it is idle.
                is_idle = entry.name.startswith("spill-") and not any(entry.iterdir())
                if not is_idle and time.time() - entry.stat().st_mtime > kept.total_seconds():
                    shutil.rmtree(entry) if entry.is_dir() else entry.unlink()


def _download_of(name: str) -> Path:
    return _downloads() / name.replace("/", "_")


def _downloads() -> Path:
    folder = scratch_folder() / "downloads"
    folder.mkdir(exist_ok=True)
    return folder
