import os
import sys
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.management import call_command
from django.core.management.base import CommandParser

from common import mail
from common.commands import ProductCommand
from common.errors import Refusal
from config import processes, staticfiles
from operations.demo import site as demo_site
from usage.tasks import sweep


class Command(ProductCommand):
    help = "Migrates, then runs the web server, a worker and the scheduler until Ctrl-C."
    needs_tables = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--demo", action="store_true", help="a separate site of made-up data")

    def handle(self, port: int, demo: bool, **options: Any) -> None:
        if not 0 < port < 2**16 or processes.is_listening(port):
            raise Refusal(f"Port {port} is not free. Choose another with --port.")
        address = f"http://{processes.HOST}:{port}"
        if demo and not demo_site.is_this_site():
            # Settings are read once, so the demo's own data folder takes a new process.
            os.execve(sys.executable, sys.orig_argv, demo_site.fresh_environment(address))
        os.environ["PLANUSAGE_DATA_DIR"] = str(settings.DATA_DIR)
        os.environ.setdefault("SITE_URL", address)

        self.tell("Starting…")
        call_command("migrate", verbosity=0, skip_checks=False)
        staticfiles.collect()
        with suppress(KeyboardInterrupt), processes.started(port) as running:
            sweep.delay()
            if demo:
                self.tell("Importing the demo's usage, for the worker to count…")
                demo_site.fill(running.wait_until)
            self.stdout.write(f"\nPlan & Usage is running at {address}/\n\n")
            if demo:
                self.stdout.write(f"{demo_site.sign_ins()}\n\n")
            if not mail.is_delivered():
                self.stdout.write(f"Mail is not sent, but written to {settings.EMAIL_FILE_PATH}")
            self.stdout.write("Ctrl-C stops everything.")
            self.stdout.flush()
            running.wait_until(lambda: False)
        self.tell("Stopped.")
