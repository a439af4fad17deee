from typing import Any

from django.core.management.base import CommandParser

from accounts.directory import OrganizationDirectory
from common.commands import ProductCommand
from common.dates import utc_today
from common.downloads.csv_export import as_csv
from usage.models import RecountRequest
from usage.reporting.csv_tables import usage_by_app_table, usage_table
from usage.reporting.organization_usage import OrganizationUsage


class Command(ProductCommand):
    help = "Prints an organization's usage as CSV, for all its contracts."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--org", required=True, help="the organization's name or short name")
        parser.add_argument("--by", choices=["app"], help="a row per app")

    def handle(self, org: str, by: str | None, **options: Any) -> None:
        organization = OrganizationDirectory().get(org)
        organization.refuse_if_deleted()
        if RecountRequest.objects.for_organization(organization).exists():
            self.tell("Warning: some usage is not counted yet. run_daily counts it now.")
        usage = OrganizationUsage(organization, utc_today())
        rows = usage.without_future(usage.rows(usage.signed_contracts))
        table = usage_by_app_table(rows) if by == "app" else usage_table(rows)
        self.stdout.write(as_csv(table), ending="")
