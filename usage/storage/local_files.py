"""Stored files as paths on this machine. DuckDB would need an extension to read from S3 itself."""

import os
import shutil
import time
from collections.abc import Iterable
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from tempfile import NamedTemporaryFile

from django.core.files.storage import FileSystemStorage, default_storage

from common.databases.workspace import scratch_folder
from common.errors import Refusal
from usage.models import EVENT_FORMAT, EventFile
from usage.storage.checksums import DamagedFile, recent_checksum_of

DELETE_UNUSED_DOWNLOADS_AFTER = timedelta(hours=2)
MARK_AS_USED_EVERY = timedelta(minutes=10)
DELETE_SCRATCH_FILES_AFTER = timedelta(days=2)


def event_paths(files: Iterable[EventFile]) -> list[Path]:
    paths = []
    for file in files:
        if file.format_version > EVENT_FORMAT:
            raise Refusal("event_file_too_new", file=file)
        paths.append(local_path(file.path, file.checksum))
    return paths


def local_path(name: str, checksum: str) -> Path:
    """The path of a stored file that matches its checksum. A blank checksum matches anything."""
    try:
        path = _fetch(name)
        is_whole = not checksum or recent_checksum_of(path) == checksum
    except FileNotFoundError:
        raise DamagedFile("stored_file_missing", name=name) from None
    if not is_whole:
        forget_downloads([name])  # The download may be what is damaged.
        raise DamagedFile("stored_file_changed", name=name)
    return path


def keep_as_download(name: str, original: Path) -> None:
    """Saves this machine from downloading a file that it has just sent to S3."""
    if not isinstance(default_storage, FileSystemStorage):
        with suppress(OSError):
            os.link(original, _download_path(name))


def forget_downloads(names: Iterable[str]) -> None:
    """Deletes the downloads of these files, so that the next read sees what S3 holds now."""
    for name in names:
        if name:
            _download_path(name).unlink(missing_ok=True)


def clean_scratch_folder() -> None:
    """Deletes downloads that are no longer in use, and what killed processes have left behind."""
    downloads = _downloads_folder()
    for entry in downloads.iterdir():
        _delete_if_older(entry, DELETE_UNUSED_DOWNLOADS_AFTER)
    for entry in scratch_folder().iterdir():
        if entry != downloads:
            _delete_if_older(entry, DELETE_SCRATCH_FILES_AFTER)


def _fetch(name: str) -> Path:
    """From S3 a file is downloaded first, and kept while it is in use."""
    if isinstance(default_storage, FileSystemStorage):
        return Path(default_storage.path(name)).resolve(strict=True)
    download = _download_path(name)
    try:
        # Marking it as in use has its checksum worked out again, so that is not done every time.
        if time.time() - download.stat().st_mtime > MARK_AS_USED_EVERY.total_seconds():
            os.utime(download)
    except FileNotFoundError:
        clean_scratch_folder()
        _download(name, download)
    return download


def _delete_if_older(entry: Path, age: timedelta) -> None:
    with suppress(FileNotFoundError):  # Another process may be cleaning too.
        if entry.name.startswith("spill-") and not any(entry.iterdir()):
            return  # A running DuckDB engine needs its folder, however long it has been idle.
        if time.time() - entry.stat().st_mtime <= age.total_seconds():
            return
        if entry.is_dir():
            shutil.rmtree(entry)
        else:
            entry.unlink()


def _download(name: str, target: Path) -> None:
    """Downloads under a temporary name first, so that no other process sees half a file."""
    with default_storage.open(name) as stored, NamedTemporaryFile(dir=target.parent) as partial:
        shutil.copyfileobj(stored, partial, 2**20)
        partial.flush()
        os.fsync(partial.fileno())
        with suppress(FileExistsError):
            os.link(partial.name, target)


def _download_path(name: str) -> Path:
    return _downloads_folder() / name.replace("/", "_")


def _downloads_folder() -> Path:
    folder = scratch_folder() / "downloads"
    folder.mkdir(exist_ok=True)
    return folder
