from typing import Any

from common.commands import ProductCommand
from config import processes


class Command(ProductCommand):
    help = "Runs the scheduler alone, for production. A second one does no harm."

    def handle(self, **options: Any) -> None:
        processes.replace_this_process(processes.SCHEDULER)
