from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from common.commands import ProductCommand
from common.errors import Refusal
from common.formats import count_of
from operations.backups.folders import back_up


class Command(ProductCommand):
    help = "Copies the database and the event files to a new folder, while the site runs."
    needs_migrated_database = False  # A new release can back a site up before migrating it.

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("folder", type=Path)

    def handle(self, folder: Path, **options: Any) -> None:
        manifest = back_up(folder)
        rows = count_of(manifest.rows, "row")
        files = count_of(len(manifest.files), "file")
        self.tell(f"Copied {rows} and {files} to {folder}.")
        if missing := manifest.missing:
            raise Refusal("backup_lacks_files", count=len(missing), example=missing[0])
