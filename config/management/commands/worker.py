from typing import Any

from common.commands import ProductCommand
from config import processes


class Command(ProductCommand):
    help = "Runs one worker alone, for production. Start as many as are needed."

    def handle(self, **options: Any) -> None:
        processes.replace_this_process(processes.WORKER)
