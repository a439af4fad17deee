from typing import Any

from django.core.management.base import CommandParser

from accounts.directory import OrganizationDirectory
from billing.csv_tables import invoice_lines_table, invoices_table
from billing.models import Invoice
from common.commands import ProductCommand
from common.downloads.csv_export import as_csv


class Command(ProductCommand):
    help = "Prints invoices as CSV: one organization's, or everyone's."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--org", help="the organization's name or short name")
        parser.add_argument("--by", choices=["line"], help="a row for each line of each invoice")

    def handle(self, org: str | None, by: str | None, **options: Any) -> None:
        invoices = Invoice.objects.select_related("organization")
        if org is not None:
            invoices = invoices.filter(organization=OrganizationDirectory().get(org))
        table = invoice_lines_table(invoices) if by else invoices_table(invoices)
        self.stdout.write(as_csv(table), ending="")
