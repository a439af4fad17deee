from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from common.commands import ProductCommand
from common.errors import Refusal
from common.formats import quoted
from contracts.storing import Author
from sales.contract_files import read_contracts, unread_columns
from sales.contract_import import import_contracts, tally
from usage.intake.text import TextFile


class Command(ProductCommand):
    help = "Creates or updates contracts and missing organizations, all or nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def handle(self, file: Path, **options: Any) -> None:
        try:
            text = TextFile.open(file)
            outcomes = import_contracts(
                read_contracts(text), Author(None, f"import of {text.name}")
            )
        except Refusal as refusal:
            raise Refusal(f"{refusal}\nNothing was stored.") from None
        for heading in unread_columns(text):
            self.tell(f"Warning: the column {quoted(heading)} is not part of a contract.")
        for owner in dict.fromkeys(o.contract.organization for o in outcomes if o.new_organization):
            self.tell(f"Created the organization {owner}. Commands know it as {owner.slug}.")
        for outcome in outcomes:
            for difference in () if outcome.created else outcome.differences:
                self.tell(f"{outcome.contract}: {difference}")
            for warning in outcome.warnings:
                self.tell(f"Warning: {outcome.contract}: {warning}")
        self.tell(tally(outcomes))
