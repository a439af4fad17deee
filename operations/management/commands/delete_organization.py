from typing import Any

from django.core.management.base import CommandParser
from django.db.models import Sum

from accounts.directory import Organizations
from common.commands import ProductCommand
from common.dates import utc_today
from common.errors import Refusal
from common.formats import counted
from operations.deleting import delete_organization, unfinished_business


class Command(ProductCommand):
    help = "Deletes a departed customer's events, usage, apps, keys and members. Invoices stay."

    def add_arguments(self, parser: CommandParser) -> None:
        add = parser.add_argument
        add("--org", required=True, help="the organization's slug or name")
        add("--yes", action="store_true", help="do it; without this, it only says what would go")
        add("--force", action="store_true", help="even if a contract is not over and invoiced")

    def handle(self, org: str, yes: bool, force: bool, **options: Any) -> None:
        organization, today = Organizations().get(org), utc_today()
        rows = organization.apps.aggregate(rows=Sum("event_files__rows"))["rows"] or 0
        going = (
            f"{counted(rows, 'row')} of events, {counted(organization.apps.count(), 'app')} and "
            f"{counted(organization.memberships.count(), 'member')} of {organization}"
        )
        staying = f"keeping {counted(organization.invoices.count(), 'invoice')}"
        preview = f"This would delete {going} for good, {staying}."
        is_checked = force or organization.deleted_on
        if not is_checked and (reasons := list(unfinished_business(organization, today))):
            remedy = "End its contracts and wait for the last invoice, or forgo it with --force."
            raise Refusal("\n".join([preview, *reasons, f"Nothing was deleted. {remedy}"]))
        if not yes:
            raise Refusal(f"{preview} Add --yes to do it.")
        delete_organization(organization, today)
        self.tell(f"Deleted {going}, {staying}.")
