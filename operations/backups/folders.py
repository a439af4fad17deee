"""Backing a site up, and restoring it.

A backup is a folder with a dump of the database, every stored file that the database names, and a
manifest. The manifest is written last, so a folder without one is an unfinished backup.
"""

import gzip
import hashlib
import json
import os
import shutil
from dataclasses import asdict, dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from django.core.files.storage import default_storage
from django.core.management import call_command
from django.db import connection
from django.utils import timezone

from accounts.models import Organization, User
from common.databases.workspace import scratch_folder
from common.errors import Refusal
from operations.backups import database_dump
from operations.backups.database_dump import MigrationKey
from operations.backups.parquet_check import describe_damage
from usage.storage.files import save_durably

# The names inside a backup's folder.
MANIFEST = "manifest.json"
DATABASE = "database.jsonl.gz"
FILES = "files"


class FileColumn(NamedTuple):
    """A column that holds the names of stored files."""

    # Every label that its model has had, since a site can be backed up before it is migrated.
    model_labels: tuple[str, ...]
    name: str
    # Figures are counted from essential files, which are Parquet. A backup checks each of them, and
    # reports any that is lost or damaged. Other files that are lost are just left out.
    is_essential: bool = False


FILE_COLUMNS = (
    FileColumn(("usage.eventfile",), "path", is_essential=True),
    FileColumn(("usage.balancefile", "usage.balance"), "path", is_essential=True),
    FileColumn(("usage.whowascountedlist", "usage.roster"), "path"),
    FileColumn(("usage.sourcefile",), "rejected_path"),
    FileColumn(("usage.usageimport", "usage.import"), "rejected_path"),
    FileColumn(("usage.usageimport", "usage.import"), "upload_path"),
    FileColumn(("billing.invoicezippart",), "path"),
)


class StoredFile(NamedTuple):
    name: str
    is_essential: bool
    row_count: int | None  # None if the database does not record it.
    checksum: str  # Blank if the database does not record it.


@dataclass
class Manifest:
    made_at: str
    migrations: list[MigrationKey]
    rows: int
    checksums: dict[str, str] = field(default_factory=dict)  # SHA-256, by path in the folder.
    missing: list[str] = field(default_factory=list)  # Essential files that were lost or damaged.

    @property
    def files(self) -> list[str]:
        """The storage names of the files in the backup."""
        return [path.removeprefix(f"{FILES}/") for path in self.checksums if path != DATABASE]


def back_up(folder: Path) -> Manifest:
    """Backs up a site that may be running.

    A file that is discarded during the backup can still be copied, since it is kept for hours.
    """
    if Organization._meta.db_table not in connection.introspection.table_names():
        raise Refusal("backup_no_database")
    _create_private_folder(folder)

    with database_dump.snapshot():
        made_at = timezone.now().isoformat()
        migrations = database_dump.applied_migrations()
        with gzip.open(folder / DATABASE, "wt", compresslevel=1, encoding="utf-8") as target:
            row_count = database_dump.dump(target)
        stored_files = _stored_files(migrations)

    manifest = Manifest(made_at, migrations, row_count)
    manifest.checksums[DATABASE] = _checksum(folder / DATABASE)
    for file in stored_files:
        copy = folder / FILES / file.name
        if _copy_from_storage(file, copy):
            manifest.checksums[f"{FILES}/{file.name}"] = _checksum(copy)
        elif file.is_essential:
            manifest.missing.append(file.name)

    os.sync()  # Everything else must be on disk before the manifest says that it is.
    (folder / MANIFEST).write_text(json.dumps(asdict(manifest), indent=1))
    os.sync()
    return manifest


def restore(folder: Path) -> Manifest:
    """Restores a backup into an empty site.

    The rows are loaded after the files, in one transaction, so a failure leaves the site empty.
    """
    manifest = _read_checked_manifest(folder)
    _refuse_unless_site_is_empty()
    database_dump.rebuild_tables(manifest.migrations)
    for name in manifest.files:
        _copy_to_storage(folder / FILES / name, name)
    with gzip.open(folder / DATABASE, "rt", encoding="utf-8") as lines:
        database_dump.load(lines, manifest.migrations)
    call_command("migrate", verbosity=0)
    return manifest


def _create_private_folder(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise Refusal("backup_folder_not_empty", folder=folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        folder.chmod(0o700)
    except OSError as error:
        raise Refusal("backup_folder_unusable", folder=folder, reason=error.strerror) from None


def _stored_files(migrations: list[MigrationKey]) -> list[StoredFile]:
    """The files that the database names, in order of name."""
    models = database_dump.historical_models(migrations)
    files: dict[str, StoredFile] = {}
    for column in FILE_COLUMNS:
        for label in models.keys() & column.model_labels:
            rows = models[label]._base_manager.exclude(**{column.name: ""})
            # An earlier release's database may lack the checksums.
            has = {field.name for field in models[label]._meta.concrete_fields}
            for row in rows.values(*has & {column.name, "rows", "checksum"}):
                name = row[column.name]
                files[name] = StoredFile(
                    name, column.is_essential, row.get("rows"), row.get("checksum", "")
                )
    return [files[name] for name in sorted(files)]


def _copy_from_storage(file: StoredFile, copy: Path) -> bool:
    """Returns False if the file is lost, or is an essential one that is damaged."""
    copy.parent.mkdir(parents=True, exist_ok=True)
    try:
        with default_storage.open(file.name) as source, copy.open("wb") as target:
            shutil.copyfileobj(source, target, 2**20)
    except FileNotFoundError:
        return False
    if file.is_essential:
        return describe_damage(copy, file.row_count, file.checksum) is None
    return True


def _read_checked_manifest(folder: Path) -> Manifest:
    """Reads the manifest, and refuses the backup unless every file matches its checksum."""
    try:
        manifest = Manifest(**json.loads((folder / MANIFEST).read_text()))
        manifest.migrations = [(app, name) for app, name in manifest.migrations]  # JSON has lists.
        paths = [DATABASE, *(f"{FILES}/{name}" for name in manifest.files)]
    except (OSError, ValueError, TypeError, AttributeError):
        raise Refusal("backup_unfinished", folder=folder, manifest=MANIFEST) from None
    for path in paths:
        file = folder / path
        is_in_folder = ".." not in Path(path).parts and file.is_file()
        if not is_in_folder or _checksum(file) != manifest.checksums.get(path):
            raise Refusal("backup_file_damaged", path=file)
    return manifest


def _refuse_unless_site_is_empty() -> None:
    tables = connection.introspection.table_names()
    for model in (Organization, User):
        if model._meta.db_table in tables and model.objects.exists():
            raise Refusal("restore_site_not_empty")


def _copy_to_storage(file: Path, name: str) -> None:
    with TemporaryDirectory(dir=scratch_folder()) as folder:
        copy = shutil.copyfile(file, Path(folder, "copy"))  # Saving a file moves it.
        default_storage.delete(name)  # If only the database was lost, the file is still there.
        save_durably(copy, name)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
