from argparse import ArgumentTypeError
from dataclasses import fields
from pathlib import Path
from typing import Any

from django.core.files.storage import default_storage
from django.core.management.base import CommandParser

from accounts.models import App
from common.commands import ProductCommand
from common.errors import Refusal
from common.messages import Audience, Message
from common.tables.options import add_read_arguments
from usage.intake.bad_rows import BadRows
from usage.intake.importing import UsageFile, import_files
from usage.intake.mapping import FORMAT_CODES
from usage.intake.options import ImportOptions
from usage.intake.pending import SavedImport
from usage.intake.progress import Progress, TerminalProgress
from usage.intake.receipts import complete_receipt, receipt_lines, receipt_summary
from usage.intake.time_zones import time_zone_names
from usage.metering.recount import recount_each
from usage.models import RecountRequest, UsageImport
from usage.schedule import is_counted_live
from usage.tasks import dispatch_counts


def time_zone(text: str) -> str:
    if text not in time_zone_names():
        raise ArgumentTypeError(f"{text!r} is not a time zone name, like Asia/Seoul")
    return text


class Command(ProductCommand):
    help = "Imports events, totals or channel reports, all or nothing, and creates missing apps."

    def add_arguments(self, parser: CommandParser) -> None:
        add = parser.add_argument
        add("files", nargs="+", type=Path, metavar="FILE")
        add("--org", help="the organization's name or short name, if the file has no such column")
        add("--app", help="the app of every row")
        add("--event", help="the event name of every row")
        add("--meter", metavar="CODE", help="the meter of every row, which makes the file totals")
        add("--format", choices=FORMAT_CODES, help="by default, the header tells")
        add(
            "--timezone",
            type=time_zone,
            help="the zone of event times that have none; UTC by default",
        )
        add("--time-format", help="how times are written, as for strptime: '%%d %%b %%Y %%H:%%M'")
        add_read_arguments(parser)
        add("--skip-bad-rows", action="store_true", help="import the good rows and list the bad")
        add("--distinct", action="store_true", help="count every row that has no id")
        add("--wait", action="store_true", help="return with usage up to date, worker or not")

    def handle(self, files: list[Path], wait: bool, **flags: Any) -> None:
        flags["columns"] = dict(flags["map"])
        options = ImportOptions(
            **{field.name: flags[field.name] for field in fields(ImportOptions)}
        )
        progress = TerminalProgress() if flags["verbosity"] else Progress()
        usage_files = [UsageFile(path, path.name) for path in files]
        name = ", ".join(file.name for file in usage_files)
        usage_import = UsageImport(name=name, method=UsageImport.Method.COMMAND)
        try:
            saved = import_files(usage_import, usage_files, options, progress)
        except BadRows as refusal:
            default_storage.delete(refusal.rejected_path)  # Only an upload's page offers this file.
            raise
        if wait:
            self.count_now(saved, progress)  # This also finds the duplicates, for the receipt.
        else:
            dispatch_counts()
        with progress.step("Looking for duplicates"):
            complete_receipt(saved)

        for line in receipt_lines(usage_import, Audience.COMMAND):
            self.tell(str(line))
        self.tell(receipt_summary(usage_import))
        if wait or not saved.months_to_count:
            self.tell("Usage is up to date.")
        elif is_counted_live():
            self.tell("A worker will count it. If none is running, use serve or run_daily.")
        else:
            self.tell("The next daily run will count it.")

    def count_now(self, saved: SavedImport, progress: Progress) -> None:
        """Counts all that waits for the import's organizations, whichever import it came from."""
        apps = App.objects.filter(pk__in={app_id for app_id, _ in saved.months_to_count})
        requests = RecountRequest.objects.filter(app__organization__in=apps.organization_ids())
        app_months = requests.app_months()
        failed = []
        for number, app_month in enumerate(app_months, start=1):
            with progress.step(f"Counting month {number} of {len(app_months)}"):
                failed += recount_each([app_month])
        if failed:
            raise Refusal(
                "stored_but_not_counted",
                usage_import=saved.usage_import,
                months=len(failed),
                remedy=Message("count_remedy"),
            )
