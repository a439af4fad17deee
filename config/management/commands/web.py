from typing import Any

from django.core.management.base import CommandParser

from common.commands import ProductCommand
from config import processes, staticfiles
from owner.set_up import set_up_notice


class Command(ProductCommand):
    help = "Runs the web server alone, for production."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--bind", default="127.0.0.1:8000", metavar="ADDRESS:PORT")
        parser.add_argument("--processes", type=int, default=2, help="each has 8 threads")

    def handle(self, bind: str, **options: Any) -> None:
        staticfiles.collect_if_changed()
        self.stdout.write(set_up_notice(), ending="")
        self.stdout.flush()
        command = processes.web_server_command(bind, f"--workers={options['processes']}")
        processes.replace_this_process(command)
