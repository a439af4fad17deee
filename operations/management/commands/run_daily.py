from typing import Any

from django.utils import timezone

from common.commands import ProductCommand
from common.errors import Refusal
from common.messages import Message
from common.sending.deliveries import deliver_due
from operations.daily.run import run_daily
from operations.daily.staff_mail import tell_staff


class Command(ProductCommand):
    help = "Does the daily run now: counts usage, finalizes, invoices and alerts."

    def handle(self, **options: Any) -> None:
        unfinished = run_daily(timezone.now())
        tell_staff(timezone.now())
        deliver_due()  # Mail is sent from here, since the site may have no worker running.
        if unfinished:
            remedy = Message("count_remedy")
            raise Refusal("daily_run_unfinished", organizations=unfinished, remedy=remedy)
        self.tell("Usage is up to date.")
