from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from common.commands import ProductCommand
from common.errors import Refusal
from contracts.storing import Author
from sales.contract_files import read_contracts
from sales.contract_import import import_contracts, tally
from sales.contract_rows import read_rows
from usage.intake.options import SPELLINGS, Options, add_spelling_arguments


class Command(ProductCommand):
    help = "Creates or updates contracts and missing organizations, all or nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        add_spelling_arguments(parser)

    def handle(self, file: Path, **options: Any) -> None:
        try:
            spelling = Options(**{name: options[name] for name in SPELLINGS})
            rows = read_rows(file, file.name, spelling)
            outcomes = import_contracts(
                read_contracts(rows), Author(None, f"import of {file.name}")
            )
        except Refusal as refusal:
            raise Refusal(f"{refusal}\nNothing was stored.") from None
        for warning in rows.warnings:
            self.tell(f"Warning: {warning}")
        for owner in dict.fromkeys(o.contract.organization for o in outcomes if o.new_organization):
            self.tell(f"Created the organization {owner}. Commands know it as {owner.slug}.")
        for outcome in outcomes:
            for difference in () if outcome.created else outcome.differences:
                self.tell(f"{outcome.contract}: {difference}")
            for warning in outcome.warnings:
                self.tell(f"Warning: {outcome.contract}: {warning}")
        self.tell(tally(outcomes))
