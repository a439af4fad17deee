from argparse import ArgumentTypeError
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

from django.conf import settings
from django.core.management.base import CommandParser
from django.utils import timezone

from common import formats
from common.commands import ProductCommand
from common.errors import Refusal
from usage.intake.importing import Imported, ReadFile, import_files
from usage.intake.layouts import LAYOUTS
from usage.intake.options import Options
from usage.intake.progress import Progress, TerminalProgress
from usage.metering.recount import recount_each
from usage.store.staleness import stale_months
from usage.tasks import wake_workers


def field_and_column(text: str) -> tuple[str, str]:
    field, _, column = text.partition("=")
    if not (field and column):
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
            help="read a field from a column of another name; may be repeated",
        )
        add("--format", choices=list(map(str, LAYOUTS)), help="by default, the header tells")
        add("--timezone", type=zone, help="the zone of event times that have none; UTC by default")
        add("--date-order", choices=["dmy", "mdy"], help="how to read dates like 01/02/2025")
        add("--skip-bad-rows", action="store_true", help="import the good rows and list the bad")
        add("--distinct", action="store_true", help="take no row without an id as a copy")
        add("--wait", action="store_true", help="return with usage up to date, worker or not")

    def handle(self, files: list[Path], wait: bool, **given: Any) -> None:
        plain = ("org", "app", "event", "format", "date_order", "skip_bad_rows", "distinct")
        options = Options(
            columns=dict(given["map"]),
            timezone=given["timezone"] or "UTC",
            **{name: given[name] for name in plain},
        )
        progress = TerminalProgress() if given["verbosity"] else Progress()
        imported = import_files(files, options, timezone.now(), progress)
        if not wait:
            wake_workers(sorted(imported.stale))
        for file in imported.files:
            self.describe(file)
        for app in imported.new_apps:
            self.tell(f"Created the app {app} in {app.organization}.")
        if wait:
            self.count_now(imported, progress)
        with progress.step("Looking for copies"):
            copies = imported.count_copies()
        self.tell(f"Stored as {imported.batch}. {formats.counted(copies, 'row')} taken as copies.")
        if wait or not imported.stale:
            self.tell("Usage is up to date.")
        elif settings.USAGE_REFRESH == "daily":
            self.tell("The next daily run will count it.")
        else:
            self.tell("A worker will count it. If none is running, use serve or run_daily.")

    def describe(self, file: ReadFile) -> None:
        source = file.source
        dates = f", {formats.span(*file.dates)}" if file.dates else ""
        kind = source.get_kind_display().lower()
        self.tell(f"{source}: {formats.counted(source.rows, 'row')} of {kind}{dates}.")
        if file.skipped.count:
            self.tell(f"Skipped {formats.counted(file.skipped.count, 'bad row')}, beginning with:")
            self.tell("\n".join(f"  {example}" for example in file.skipped.examples))
        for warning in file.warnings:
            self.tell(f"Warning: {warning}")

    def count_now(self, imported: Imported, progress: Progress) -> None:
        stale = stale_months(app__organization__in=imported.organizations)
        failed = []
        for number, app_month in enumerate(stale, start=1):
            with progress.step(f"Counting app-month {number} of {len(stale)}"):
                failed += recount_each([app_month])
        if failed:
            raise Refusal(
                f"The rows are stored, but {formats.counted(len(failed), 'app-month')} could not "
                "be counted, for the reasons above. Mend the cause and use run_daily."
            )
