from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.utils import timezone

from common import formats
from common.commands import ProductCommand
from common.errors import Refusal
from common.money import format_money
from common.tables.options import ReadOptions, add_read_arguments
from contracts.storing import Author
from sales.consequences import Consequences
from sales.contract_files.importing import ContractsImport, prepare_import
from sales.contract_files.parsing import parse_contracts
from sales.contract_files.reading import read_contracts_file


class Command(ProductCommand):
    help = "Creates or updates contracts and missing organizations, all or nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument(
            "--dry-run", action="store_true", help="Say what would change, and store nothing."
        )
        add_read_arguments(parser)

    def handle(self, file: Path, dry_run: bool, **options: Any) -> None:
        read_options = ReadOptions(
            date_order=options["date_order"],
            decimal=options["decimal"],
            encoding=options["encoding"],
            sheet=options["sheet"],
            columns=dict(options["map"]),
        )
        now = timezone.now()
        try:
            contracts_file = read_contracts_file(file, file.name, read_options)
            prepared = prepare_import(parse_contracts(contracts_file.rows), now.date())
            consequences = prepared.consequences(now)
            if not dry_run:
                prepared.store(Author(None, f"import of {file.name}"))
        except Refusal as refusal:
            raise Refusal("contracts_not_stored", reason=refusal.message) from None

        for warning in contracts_file.warnings + prepared.warnings:
            self.tell(f"Warning: {warning.for_command()}")
        self.tell_changes(prepared, "Would create" if dry_run else "Created")
        for each in consequences:
            self.tell_consequences(each)
        if dry_run:
            self.tell(f"Nothing was stored. Without --dry-run: {prepared.summary}")
        else:
            self.tell(prepared.summary)

    def tell_changes(self, prepared: ContractsImport, created: str) -> None:
        for owner in prepared.new_organizations:
            self.tell(f"{created} the organization {owner}. Commands know it as {owner.slug}.")
        for each in prepared.contracts:
            if not each.is_new:
                for difference in each.differences:
                    self.tell(f"{each.contract}: {difference}")
            for warning in each.warnings:
                self.tell(f"Warning: {each.contract}: {warning.for_command()}")

    def tell_consequences(self, consequences: Consequences) -> None:
        for contract, message in consequences.unbilled:
            self.tell(f"Warning: {contract}: {message.for_command()}")
        coming = consequences.coming
        if not coming.invoices:
            return
        self.tell(
            f"For {consequences.organization}, at the daily run of {formats.day(coming.run_on)}:"
        )
        for invoice in coming.invoices:
            line = f"  {invoice.reference}, {invoice.title}, {invoice.period}: "
            line += format_money(invoice.amount, invoice.currency)
            if invoice.is_held:
                line += " (waits for approval)"
            elif invoice.is_due_anyway:
                line += " (due anyway)"
            self.tell(line)
        if coming.issued_total:
            self.tell(f"  Total to be issued: {coming.issued_total}")
        if coming.held_total:
            self.tell(f"  Total waiting for approval: {coming.held_total}")
        if coming.is_counting:
            self.tell("  Some usage is still to be counted, so overage may come out higher.")
