from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from common.commands import ProductCommand
from common.errors import Refusal
from common.tables.options import ReadOptions, add_read_arguments
from contracts.storing import Author
from sales.contract_files.importing import ImportedContract, import_contracts, import_summary
from sales.contract_files.parsing import parse_contracts
from sales.contract_files.reading import read_contracts_file


class Command(ProductCommand):
    help = "Creates or updates contracts and missing organizations, all or nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        add_read_arguments(parser)

    def handle(self, file: Path, **options: Any) -> None:
        read_options = ReadOptions(
            date_order=options["date_order"],
            decimal=options["decimal"],
            encoding=options["encoding"],
        )
        try:
            contracts_file = read_contracts_file(file, file.name, read_options)
            contracts = parse_contracts(contracts_file.rows)
            imported = import_contracts(contracts, Author(None, f"import of {file.name}"))
        except Refusal as refusal:
            raise Refusal("contracts_not_stored", reason=refusal.message) from None
        for warning in contracts_file.warnings:
            self.tell(f"Warning: {warning.for_command()}")
        self.tell_changes(imported)
        self.tell(import_summary(imported))

    def tell_changes(self, imported: list[ImportedContract]) -> None:
        created = [each.contract.organization for each in imported if each.has_new_organization]
        for owner in dict.fromkeys(created):
            self.tell(f"Created the organization {owner}. Commands know it as {owner.slug}.")
        for each in imported:
            if not each.is_new:
                for difference in each.differences:
                    self.tell(f"{each.contract}: {difference}")
            for warning in each.warnings:
                self.tell(f"Warning: {each.contract}: {warning.for_command()}")
