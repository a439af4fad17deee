from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from common.commands import ProductCommand
from common.errors import Refusal
from common.formats import counted
from operations.backups import back_up


class Command(ProductCommand):
    help = "Copies the database and the event files to a new folder, while the site runs."
    needs_tables = False  # A new release can back a site up before migrating it.

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("folder", type=Path)

    def handle(self, folder: Path, **options: Any) -> None:
        made = back_up(folder)
        files = counted(len(made.files), "file")
        self.tell(f"Copied {counted(made.rows, 'row')} and {files} to {folder}.")
        if made.missing:
            raise Refusal(
                f"The backup lacks {counted(len(made.missing), 'file')} lost or damaged in "
                f"storage, like {made.missing[0]}. Keep your older backups, and run verify."
            )
