import os
import sys
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.management import call_command
from django.core.management.base import CommandParser

from common.commands import ProductCommand
from common.errors import Refusal
from common.sending import mail
from config import processes, staticfiles
from operations.demo import site as demo_site
from operations.demo.people import is_demo
from operations.tasks import sweep
from owner.set_up import set_up_notice


class Command(ProductCommand):
    help = "Migrates, then runs the web server, a worker and the scheduler until Ctrl-C."
    needs_migrated_database = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--demo", action="store_true", help="a separate site of made-up data")

    def handle(self, port: int, demo: bool, **options: Any) -> None:
        if not 0 < port < 2**16 or processes.is_listening(port):
            raise Refusal("port_not_free", port=port)
        address = f"http://{processes.HOST}:{port}"
        if demo and not is_demo():
            # The demo has its own data folder. Settings are read only once, so start again.
            os.execve(sys.executable, sys.orig_argv, demo_site.fresh_environment(address))
        # The child processes read their settings from these.
        os.environ["PLANUSAGE_DATA_DIR"] = str(settings.DATA_DIR)
        os.environ.setdefault("SITE_URL", address)

        self.tell("Starting…")
        if demo:
            demo_site.create_tables()
        else:
            call_command("migrate", verbosity=0, skip_checks=False)
        processes.refuse_unusable_services()
        staticfiles.collect_if_changed()
        with suppress(KeyboardInterrupt), processes.run_all(port) as children:
            sweep.delay()
            if demo:
                self.tell("Importing the demo's usage, for the worker to count…")
                demo_site.fill()
            self.stdout.write(f"\nPlan & Usage is running at {address}/\n\n")
            if demo:
                self.stdout.write(f"{demo_site.sign_ins()}\n\n")
            self.stdout.write(set_up_notice(os.environ["SITE_URL"].rstrip("/")), ending="")
            if not mail.is_delivered():
                self.stdout.write(f"Mail is not sent, but written to {settings.EMAIL_FILE_PATH}")
            self.stdout.write("Ctrl-C stops everything.")
            self.stdout.flush()
            children.wait_forever()
        self.tell("Stopped.")
