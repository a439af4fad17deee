from typing import Any

from django.utils import timezone

from alerts import delivering
from common.commands import ProductCommand
from common.errors import Refusal
from operations.daily_run import run_daily
from usage.metering.recount import REMEDY


class Command(ProductCommand):
    help = "Does the daily run now: counts usage, finalizes, invoices and alerts."

    def handle(self, **options: Any) -> None:
        failed = run_daily(timezone.now())
        for delivery_id in delivering.due():
            delivering.deliver(delivery_id)
        if failed:
            raise Refusal(
                f"Not all was done for {', '.join(map(str, failed))}, for the reasons above. "
                f"The rest is done. {REMEDY}"
            )
        self.tell("Usage is up to date.")
