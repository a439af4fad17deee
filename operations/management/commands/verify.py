from typing import Any

from django.core.management.base import CommandParser

from accounts.directory import Organizations
from accounts.models import Organization
from common.commands import ProductCommand
from common.errors import Refusal
from common.formats import counted
from operations.verifying import Verification
from usage.metering.recount import recount_each
from usage.metering.recount_requests import mark_stale


class Command(ProductCommand):
    help = "Counts again from the stored events, and prints each difference and missing file."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--org", help="one organization's slug or name; by default, all")
        parser.add_argument("--mend", action="store_true", help="store the new counts")

    def handle(self, org: str | None, mend: bool, **options: Any) -> None:
        found = Verification()
        for organization in [Organizations().get(org)] if org else Organization.objects.all():
            found.check(organization)
        for problem in found.problems:
            self.stdout.write(str(problem))
        waiting = f" {found.waiting:,} more wait for a worker." if found.waiting else ""
        self.tell(f"Compared {counted(found.compared, 'app-month')}.{waiting}")
        if not found.problems:
            self.tell("Every figure agrees with the events, and no event file is missing.")
            return
        lost = {problem.app for problem in found.problems if problem.is_in_events}
        months = {(p.app.pk, p.month) for p in found.problems if p.app not in lost}
        if mend and months:
            if recount_each(sorted(mark_stale(months, "a correction of the count"))):
                raise Refusal("Not all could be counted again, for the reasons above.")
            self.tell(f"Counted {counted(len(months), 'app-month')} again.")
        if lost:
            raise Refusal(
                "Event files are lost or damaged, so their apps are left as they are. "
                "Copy the files back from a backup's files/ folder."
            )
        if not mend:
            raise Refusal(f"{counted(len(found.problems), 'problem')} found. --mend counts again.")
