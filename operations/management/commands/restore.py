from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from common.commands import ProductCommand
from common.formats import count_of
from operations.backups.folders import restore


class Command(ProductCommand):
    help = "Brings a backup up on an empty site, with either database and either storage."
    needs_migrated_database = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("folder", type=Path)

    def handle(self, folder: Path, **options: Any) -> None:
        manifest = restore(folder)
        rows = count_of(manifest.rows, "row")
        files = count_of(len(manifest.files), "file")
        made_at = manifest.made_at[:16].replace("T", " ")  # Like 2025-03-01 15:00.
        self.tell(f"Restored {rows} and {files}, as of {made_at} UTC.")
        if manifest.missing:
            lost = count_of(len(manifest.missing), "file")
            self.tell(f"Warning: {lost} had been lost before the backup. verify names them.")
