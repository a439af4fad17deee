from argparse import ArgumentTypeError
from dataclasses import fields
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

from django.conf import settings
from django.core.files.storage import default_storage
from django.core.management.base import CommandParser

from accounts.models import Organization
from common import formats
from common.commands import ProductCommand
from common.errors import Refusal
from usage.intake.bad_rows import BadRows
from usage.intake.importing import Imported, import_files
from usage.intake.mapping import FORMATS
from usage.intake.options import Options, add_spelling_arguments
from usage.intake.progress import Progress, TerminalProgress
from usage.intake.receipts import complete_receipt, receipt
from usage.metering.recount import REMEDY, recount_each
from usage.metering.recount_requests import stale_months
from usage.models import Import
from usage.tasks import wake_workers


def field_and_column(text: str) -> tuple[str, str]:
    field, equals, column = text.partition("=")
    if not (field and equals):
        raise ArgumentTypeError(f"{text!r} must be FIELD=COLUMN, like time=created_at")
    return field, column


def zone(text: str) -> str:
    if text not in available_timezones():
        raise ArgumentTypeError(f"{text!r} is not a time zone name, like Asia/Seoul")
    return text


class Command(ProductCommand):
    help = "Imports events, totals or channel reports, all or nothing, and creates missing apps."

    def add_arguments(self, parser: CommandParser) -> None:
        add = parser.add_argument
        add("files", nargs="+", type=Path, metavar="FILE")
        add("--org", help="the organization's slug or name, if the file has no such column")
        add("--app", help="the app of every row")
        add("--event", help="the event name of every row")
        add(
            "--map",
            action="append",
            default=[],
            type=field_and_column,
            metavar="FIELD=COLUMN",
            help="read a field from another column or JSON path, or from none; may be repeated",
        )
        add("--format", choices=FORMATS, help="by default, the header tells")
        add("--timezone", type=zone, help="the zone of event times that have none; UTC by default")
        add_spelling_arguments(parser)
        add("--skip-bad-rows", action="store_true", help="import the good rows and list the bad")
        add("--distinct", action="store_true", help="take no row without an id as a copy")
        add("--wait", action="store_true", help="return with usage up to date, worker or not")

    def handle(self, files: list[Path], wait: bool, **given: Any) -> None:
        given["columns"] = dict(given["map"])
        options = Options(**{field.name: given[field.name] for field in fields(Options)})
        progress = TerminalProgress() if given["verbosity"] else Progress()
        batch = Import(name=", ".join(path.name for path in files), through=Import.Way.COMMAND)
        try:
            imported = import_files(batch, [(path, path.name) for path in files], options, progress)
        except BadRows as refusal:
            default_storage.delete(refusal.kept_at)
            raise
        if wait:
            self.count_now(imported, progress)  # It also finds how many rows were copies.
        else:
            wake_workers()
        with progress.step("Looking for copies"):
            complete_receipt(imported)
        self.tell("\n".join(receipt(batch)))
        if wait or not imported.stale:
            self.tell("Usage is up to date.")
        elif settings.USAGE_REFRESH == "daily":
            self.tell("The next daily run will count it.")
        else:
            self.tell("A worker will count it. If none is running, use serve or run_daily.")

    def count_now(self, imported: Imported, progress: Progress) -> None:
        owners = Organization.objects.filter(apps__in={app for app, _ in imported.stale})
        stale = stale_months(app__organization__in=owners)
        failed = []
        for number, app_month in enumerate(stale, start=1):
            with progress.step(f"Counting app-month {number} of {len(stale)}"):
                failed += recount_each([app_month])
        if failed:
            raise Refusal(
                f"The rows are stored as {imported.batch}, but "
                f"{formats.counted(len(failed), 'app-month')} could not be counted, "
                f"for the reasons above. {REMEDY}"
            )
