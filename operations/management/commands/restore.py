from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from common.commands import ProductCommand
from common.formats import counted
from operations.backups import restore


class Command(ProductCommand):
    help = "Brings a backup up on an empty site, with either database and either storage."
    needs_tables = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("folder", type=Path)

    def handle(self, folder: Path, **options: Any) -> None:
        made = restore(folder)
        self.tell(
            f"Restored {counted(made.rows, 'row')} and {counted(len(made.files), 'file')}, "
            f"as of {made.made_at[:16].replace('T', ' ')} UTC."
        )
        if made.missing:
            lost = counted(len(made.missing), "file")
            self.tell(f"Warning: {lost} had been lost before the backup. verify names them.")
