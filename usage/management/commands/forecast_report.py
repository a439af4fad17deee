from argparse import ArgumentTypeError
from contextlib import suppress
from datetime import date
from typing import Any

from django.core.management.base import CommandParser

from accounts.directory import OrganizationDirectory
from common.commands import ProductCommand
from common.dates import utc_today
from common.downloads.csv_export import as_csv
from usage.reporting.csv_tables import live_forecasts_table, past_forecasts_table
from usage.reporting.organization_usage import OrganizationUsage


def past_day(text: str) -> date:
    with suppress(ValueError):
        day = date.fromisoformat(text)
        if day <= utc_today():
            return day
    raise ArgumentTypeError(f"{text!r} must be a date like 2025-01-31, and not in the future")


class Command(ProductCommand):
    help = "Prints each limit's forecast for its month or contract year, as CSV."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--org", required=True, help="the organization's name or short name")
        parser.add_argument(
            "--as-of",
            action="append",
            type=past_day,
            metavar="DATE",
            help="use only the days up to and including this one; may be repeated",
        )

    def handle(self, org: str, as_of: list[date] | None, **options: Any) -> None:
        organization = OrganizationDirectory().get(org)
        organization.refuse_if_deleted()
        usage = OrganizationUsage(organization, utc_today())
        header, *rows = past_forecasts_table(usage, as_of) if as_of else live_forecasts_table(usage)
        for day in as_of or ():
            if not any(day in contract.span for contract in usage.signed_contracts):
                self.tell(f"No contract covers {day}, so it has no row.")
        if any(None in row for row in rows):
            self.tell("A blank forecast lacks three months of daily usage, or any in its month.")
        self.stdout.write(as_csv([header, *rows]), ending="")
