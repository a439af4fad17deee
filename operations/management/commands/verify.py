from typing import Any

from django.core.management.base import CommandParser

from accounts.directory import OrganizationDirectory
from accounts.models import Organization
from common.commands import ProductCommand
from common.errors import Refusal
from common.formats import count_of
from operations.backups.verifying import Verification, mend_months
from usage.storage.old_checksums import record_old_checksums


class Command(ProductCommand):
    help = "Counts again from the stored events, and prints each difference and missing file."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--org", help="one organization's name or short name; by default, all")
        parser.add_argument("--mend", action="store_true", help="store the new counts")

    def handle(self, org: str | None, mend: bool, **options: Any) -> None:
        organizations = [OrganizationDirectory().get(org)] if org else Organization.objects.all()
        record_old_checksums()
        verification = Verification()
        for organization in organizations:
            verification.check(organization)
        self._print_findings(verification)
        if not verification.problems:
            self.tell("Every figure agrees with the events, and no event file is missing.")
            return

        months = verification.mendable_months
        if mend and months:
            mend_months(months)
            self.tell(f"Counted {count_of(len(months), 'app-month')} again.")
        if verification.apps_with_lost_events:
            raise Refusal("verify_event_files_lost")
        if not mend:
            raise Refusal("verify_found_problems", count=len(verification.problems))

    def _print_findings(self, verification: Verification) -> None:
        for problem in verification.problems:
            self.stdout.write(str(problem))
        summary = f"Compared {count_of(verification.months_compared, 'app-month')}."
        if verification.months_waiting:
            summary += f" {verification.months_waiting:,} more wait for a worker."
        self.tell(summary)
