from typing import Any

from django.core.management.base import CommandParser

from accounts.directory import OrganizationDirectory
from billing.csv_tables import invoices_table
from common.commands import ProductCommand
from common.csv_export import as_csv


class Command(ProductCommand):
    help = "Prints an organization's invoices as CSV."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--org", required=True, help="the organization's slug or name")

    def handle(self, org: str, **options: Any) -> None:
        invoices = OrganizationDirectory().get(org).invoices.all()
        self.stdout.write(as_csv(invoices_table(invoices)), ending="")
