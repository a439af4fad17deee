from typing import Any

from django.utils import timezone

from common.commands import ProductCommand
from common.errors import Refusal
from usage.daily import run_daily


class Command(ProductCommand):
    help = "Does the daily run now: counts usage, finalizes periods and issues invoices."

    def handle(self, **options: Any) -> None:
        if failed := run_daily(timezone.now()):
            raise Refusal(
                f"Not all was done for {', '.join(map(str, failed))}, for the reasons above. "
                "The rest is done. Mend the cause and run again."
            )
        self.tell("Usage is up to date.")
