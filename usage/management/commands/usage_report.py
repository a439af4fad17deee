from typing import Any

from django.core.management.base import CommandParser

from accounts.directory import Organizations
from common.commands import ProductCommand
from common.csv_export import as_csv
from common.dates import utc_today
from usage.metering.recount_requests import stale_months
from usage.reporting.csv_tables import usage_table
from usage.reporting.organization_usage import Account


class Command(ProductCommand):
    help = "Prints an organization's usage as CSV, for all its contracts."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--org", required=True, help="the organization's slug or name")
        parser.add_argument("--by", choices=["app"], help="a row per app")

    def handle(self, org: str, by: str | None, **options: Any) -> None:
        account = Account(Organizations().get(org), utc_today())
        account.organization.refuse_if_deleted()
        if stale_months(app__organization=account.organization):
            self.tell("Warning: some usage is not counted yet. run_daily counts it now.")
        rows = account.begun(account.rows(account.signed))
        self.stdout.write(as_csv(usage_table(rows, by_app=by == "app")), ending="")
