from typing import Any

from django.core.management.base import CommandParser
from django.db.models import Sum

from accounts.directory import OrganizationDirectory
from accounts.models import Organization
from common.commands import ProductCommand
from common.dates import utc_today
from common.errors import Refusal
from common.formats import count_of
from operations.deleting import delete_organization, reasons_not_to_delete


class Command(ProductCommand):
    help = "Deletes a departed customer's events, usage, apps, keys and members. Invoices stay."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--org", required=True, help="the organization's name or short name")
        parser.add_argument(
            "--yes", action="store_true", help="do it; without this, it only says what would go"
        )
        parser.add_argument(
            "--force", action="store_true", help="even if a contract is not over and invoiced"
        )

    def handle(self, org: str, yes: bool, force: bool, **options: Any) -> None:
        organization = OrganizationDirectory().get(org)
        today = utc_today()
        deleted = _describe_data(organization)
        kept = count_of(organization.invoices.count(), "invoice")
        if not force and not organization.deleted_on:
            reasons = reasons_not_to_delete(organization, today)
            if reasons:
                raise Refusal("deletion_too_early", deleted=deleted, kept=kept, reasons=reasons)
        if not yes:
            raise Refusal("deletion_unconfirmed", deleted=deleted, kept=kept)
        delete_organization(organization, today)
        self.tell(f"Deleted {deleted}, keeping {kept}.")


def _describe_data(organization: Organization) -> str:
    """Words like "3 rows of events, 2 apps and 1 member of Acme"."""
    row_count = organization.apps.aggregate(rows=Sum("event_files__rows"))["rows"] or 0
    rows = count_of(row_count, "row")
    apps = count_of(organization.apps.count(), "app")
    members = count_of(organization.memberships.count(), "member")
    return f"{rows} of events, {apps} and {members} of {organization}"
