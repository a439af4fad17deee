"""A backup is a folder: the database, every file that it lists, and a manifest written last."""

import gzip
import hashlib
import json
import os
import shutil
from dataclasses import asdict, dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from django.core.files.storage import default_storage
from django.core.management import call_command
from django.db import connection
from django.utils import timezone

from accounts.models import Organization, User
from common.errors import Refusal
from common.workspace import scratch_folder
from operations import database_dump as tables
from operations.parquet_check import damage_to
from usage.models import Balance, EventFile, Import, Roster, SourceFile
from usage.storage.files import put_away

MANIFEST, DATABASE, FILES = "manifest.json", "database.jsonl.gz", "files"
# Figures rest on event files and balances alone. One of these that is lost is only left out.
OTHER_FILES = (
    (Roster, "path"),
    (SourceFile, "rejected_path"),
    (Import, "rejected_path"),
    (Import, "upload_path"),
)


@dataclass
class Manifest:
    made_at: str
    migrations: list[tables.Migration]
    rows: int
    checksums: dict[str, str] = field(default_factory=dict)  # SHA-256, by path in the folder.
    missing: list[str] = field(default_factory=list)  # Listed, but lost or damaged in storage.

    @property
    def files(self) -> list[str]:
        return [name.removeprefix(f"{FILES}/") for name in self.checksums if name != DATABASE]


def back_up(folder: Path) -> Manifest:
    """Files that are unlisted meanwhile stay in storage for hours, so all can still be copied."""
    if Organization._meta.db_table not in connection.introspection.table_names():
        raise Refusal("This site has no database yet. Check PLANUSAGE_DATA_DIR and DATABASE_URL.")
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise Refusal(f"{folder} is not an empty folder. Name a new one.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        folder.chmod(0o700)
    except OSError as error:
        raise Refusal(f"{folder} cannot be used: {error.strerror}. Name another folder.") from None
    with tables.snapshot(), gzip.open(folder / DATABASE, "wt", 1, "utf-8") as target:
        manifest = Manifest(timezone.now().isoformat(), tables.migrations(), tables.dump(target))
        listed = (model.objects.values_list(column, flat=True) for model, column in OTHER_FILES)
        others = {name for paths in listed for name in paths if name}
        parquet: dict[str, int | None] = dict(EventFile.objects.values_list("path", "rows"))
        parquet |= dict.fromkeys(Balance.objects.exclude(path="").values_list("path", flat=True))
    manifest.checksums[DATABASE] = _checksum(folder / DATABASE)
    for name in sorted({*parquet, *others}):
        copy = folder / FILES / name
        if _copied(name, copy) and not (name in parquet and damage_to(copy, parquet[name])):
            manifest.checksums[f"{FILES}/{name}"] = _checksum(copy)
        elif name in parquet:
            manifest.missing.append(name)
    os.sync()
    (folder / MANIFEST).write_text(json.dumps(asdict(manifest), indent=1))
    os.sync()
    return manifest


def restore(folder: Path) -> Manifest:
    """Files go first and rows in one transaction, so after a failure the site is still empty."""
    manifest = _sound_manifest(folder)
    there = connection.introspection.table_names()
    if any(m._meta.db_table in there and m.objects.exists() for m in (Organization, User)):
        raise Refusal(
            "This site has organizations or users already, and nothing was changed. "
            "Restore into a new PLANUSAGE_DATA_DIR, or a new database."
        )
    tables.rebuild(manifest.migrations)
    for name in manifest.files:
        _put_back(folder / FILES / name, name)
    with gzip.open(folder / DATABASE, "rt", encoding="utf-8") as lines:
        tables.load(lines, manifest.migrations)
    call_command("migrate", verbosity=0)
    return manifest


def _copied(name: str, copy: Path) -> bool:
    copy.parent.mkdir(parents=True, exist_ok=True)
    try:
        with default_storage.open(name) as stored, copy.open("wb") as file:
            shutil.copyfileobj(stored, file, 2**20)
    except FileNotFoundError:
        return False
    return True


def _sound_manifest(folder: Path) -> Manifest:
    try:
        manifest = Manifest(**json.loads((folder / MANIFEST).read_text()))
        manifest.migrations = [(app, name) for app, name in manifest.migrations]
        names = [DATABASE, *(f"{FILES}/{name}" for name in manifest.files)]
    except (OSError, ValueError, TypeError, AttributeError):
        raise Refusal(
            f"{folder} is not a finished backup: its {MANIFEST} is missing or damaged. "
            "Name a folder that the backup command made."
        ) from None
    for name in names:
        path = folder / name
        if (
            ".." in Path(name).parts
            or not path.is_file()
            or _checksum(path) != manifest.checksums.get(name)
        ):
            raise Refusal(f"{path} is missing or damaged, so nothing was restored. Copy it again.")
    return manifest


def _put_back(file: Path, name: str) -> None:
    """The storage may have outlived the database, with this file in it."""
    with TemporaryDirectory(dir=scratch_folder()) as folder:
        copy = shutil.copyfile(file, Path(folder, "copy"))
        default_storage.delete(name)
        put_away(copy, name)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
