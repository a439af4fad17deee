from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from common.commands import ProductCommand
from common.dates import utc_today
from common.errors import Refusal
from common.formats import counted, quoted
from contracts.validation import warnings_about
from sales.contract_files import read_contracts, unread_columns
from sales.contract_import import import_contracts
from usage.intake.text import TextFile


class Command(ProductCommand):
    help = "Creates or updates contracts and missing organizations, all or nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def handle(self, file: Path, **options: Any) -> None:
        try:
            text = TextFile.open(file)
            outcomes = import_contracts(read_contracts(text), utc_today())
        except Refusal as refusal:
            raise Refusal(f"{refusal}\nNothing was stored.") from None
        for heading in unread_columns(text):
            self.tell(f"Warning: the column {quoted(heading)} is not part of a contract.")
        for owner in dict.fromkeys(o.contract.organization for o in outcomes if o.new_organization):
            self.tell(f"New organization {owner}: --org {owner.slug}")
        for outcome in outcomes:
            for difference in () if outcome.created else outcome.differences:
                self.tell(f"{outcome.contract}: {difference}")
            for warning in warnings_about(outcome.contract.terms):
                self.tell(f"Warning: {outcome.contract}: {warning}")
        created = sum(outcome.created for outcome in outcomes)
        unchanged = sum(not outcome.differences for outcome in outcomes)
        updated = len(outcomes) - created - unchanged
        self.tell(
            f"{counted(created, 'contract')} created, {updated} updated, {unchanged} unchanged."
        )
