from typing import Any

from django.utils import timezone

from common.commands import ProductCommand
from common.errors import Refusal
from common.formats import counted
from usage.daily import run_daily


class Command(ProductCommand):
    help = "Does the daily run now: brings all usage up to date and finalizes periods."

    def handle(self, **options: Any) -> None:
        if failed := run_daily(timezone.now()):
            raise Refusal(
                f"{counted(len(failed), 'app-month')} could not be counted, for the reasons above. "
                "The rest is done. Mend the cause and run again."
            )
        self.tell("Usage is up to date.")
