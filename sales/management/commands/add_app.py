from argparse import ArgumentTypeError
from datetime import date
from typing import Any

from django.core.management.base import CommandParser

from accounts.directory import OrganizationDirectory, find_app, find_or_create_app
from accounts.locking import locked
from common.commands import ProductCommand
from sales.changes import set_skan_overlap
from usage.intake.undoing import keep_app


def parse_month(text: str) -> date:
    try:
        return date.fromisoformat(f"{text}-01")
    except ValueError:
        raise ArgumentTypeError(f"{text!r} must be a month, like 2025-03") from None


class Command(ProductCommand):
    help = "Adds or updates an app."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name")
        parser.add_argument("--org", required=True, help="the organization's name or short name")
        parser.add_argument(
            "--skan-overlap-since",
            type=parse_month,
            metavar="YYYY-MM",
            help="the first month in which the app uses SKAN 4 Attribution Overlap",
        )

    def handle(self, name: str, org: str, skan_overlap_since: date | None, **options: Any) -> None:
        organization = OrganizationDirectory().get(org)
        with locked(organization, refuse_deleted=True):
            verb = "Updated" if find_app(organization, name) else "Created"
            app = find_or_create_app(organization, name)
            keep_app(app)
            if skan_overlap_since:
                set_skan_overlap(app, skan_overlap_since)
        since = app.skan_overlap_since
        overlap = f", with SKAN Attribution Overlap since {since:%b %Y}" if since else ""
        self.tell(f"{verb} the app {app} in {organization}{overlap}.")
