"""Importing usage files, all or nothing: write the files, then commit their rows and marks."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path

from django.core.files.storage import default_storage
from django.db import transaction

from accounts.directory import find_or_create_app
from accounts.models import App, Organization
from common.errors import Refusal
from usage.intake.doubts import doubts_about, fingerprint, reading, refuse_rereading
from usage.intake.events import write_parts
from usage.intake.figures import read_figures
from usage.intake.layouts import EVENTS
from usage.intake.mapping import map_columns
from usage.intake.options import Options
from usage.intake.owners import Owner, Owners
from usage.intake.progress import Progress
from usage.intake.staging import Skipped, Staging
from usage.intake.text import TextFile
from usage.models import EventFile, Import, ReportedFigure, SourceFile
from usage.store.copies import StoredMonth
from usage.store.files import save_file
from usage.store.staleness import AppMonth, mark_stale, months_changed_by
from usage.store.workspace import open_workspace


@dataclass
class ReadFile:
    source: SourceFile
    skipped: Skipped = field(default_factory=Skipped)
    dates: tuple[date, date] | None = None
    warnings: Sequence[str] = ()
    rows: list[tuple[Owner, EventFile | ReportedFigure]] = field(default_factory=list)


@dataclass(frozen=True)
class Imported:
    batch: Import
    files: list[ReadFile]
    organizations: set[Organization]
    stale: set[AppMonth]
    new_apps: list[App]

    def count_copies(self) -> int:
        """How many of its events were known already, or repeat one another."""
        sources = {file.source.pk for file in self.files}
        events = [row for file in self.files for _, row in file.rows if isinstance(row, EventFile)]
        if not events:
            return 0
        gained = 0
        with open_workspace() as workspace:
            for app_id, month in months_changed_by(self.batch):
                stored = StoredMonth.of(app_id, month)
                gained += stored.count(workspace) - stored.without(sources).count(workspace)
        return sum(file.rows for file in events) - gained


def import_files(
    paths: Sequence[Path], options: Options, now: datetime, progress: Progress
) -> Imported:
    owners = Owners()
    if options.org:
        owners.organizations.get(options.org)
    files: list[ReadFile] = []
    try:
        for path in paths:
            files.append(ReadFile(SourceFile(name=path.name)))
            _read(TextFile.open(path), files[-1], options, owners, now, progress)
    except BaseException as error:
        for row in (row for file in files for _, row in file.rows if isinstance(row, EventFile)):
            default_storage.delete(row.path)
        if isinstance(error, OSError):
            raise Refusal(f"Nothing was stored, because a file failed: {error}") from error
        raise
    return _commit(files, owners, now)


def _read(
    text: TextFile,
    file: ReadFile,
    options: Options,
    owners: Owners,
    now: datetime,
    progress: Progress,
) -> None:
    mapping = map_columns(text, options)
    events = mapping.layout is EVENTS
    file.source.fingerprint, file.source.reading = (
        fingerprint(text.path, options),
        reading(mapping, options),
    )
    if events and not options.distinct:
        refuse_rereading(file.source)
    with open_workspace() as workspace:
        with progress.step(f"Reading {text.name}", workspace):
            staging = Staging(workspace, text, mapping, options, owners.organizations, now)
            file.skipped = staging.stage(numbered=not events)
        starts = "time::DATE" if events else "coalesce(date, month)"
        ends = "time::DATE" if events else "coalesce(date, last_day(month))"
        [(rows, first, last)] = workspace.run(
            f"SELECT count(*), min({starts}), max({ends}) FROM staged"
        )
        file.dates = (first, last) if rows else None
        file.source.kind, file.source.rows = mapping.layout.kind, rows
        file.source.skipped = file.skipped.count
        file.warnings = doubts_about(workspace, text, mapping) if events else []
        if not events:
            figures = read_figures(workspace, text, mapping.layout, owners, now.date())
            file.rows += [(figure.owner, figure.unsaved) for figure in figures]
            return
        with progress.step(f"Storing {text.name}", workspace):
            for part in write_parts(workspace, owners, file.source.key, distinct=options.distinct):
                path = save_file(part.parquet, part.owner.organization.pk, part.month)
                stored = EventFile(
                    month=part.month, path=path, rows=part.rows, rows_with_id=part.rows_with_id
                )
                file.rows.append((part.owner, stored))


@transaction.atomic
def _commit(files: list[ReadFile], owners: Owners, now: datetime) -> Imported:
    organizations = {owner.organization for owner in owners.all()}
    Organization.lock(organization.pk for organization in organizations)
    known = set(App.objects.filter(organization__in=organizations))
    apps = {owner: find_or_create_app(owner.organization, owner.app_name) for owner in owners.all()}
    batch = Import.objects.create(created_at=now)
    rows = []
    for file in files:
        file.source.batch = batch
        file.source.save()
        for owner, row in file.rows:
            row.app, row.source = apps[owner], file.source
            rows.append(row)
    events = EventFile.objects.bulk_create(row for row in rows if isinstance(row, EventFile))
    ReportedFigure.objects.bulk_create(
        (row for row in rows if isinstance(row, ReportedFigure)), batch_size=1000
    )
    counted = "newly reported figures" if not events else "late events"
    stale = mark_stale(months_changed_by(batch), f"{counted} ({batch})")
    return Imported(
        batch, files, organizations, stale, [a for a in apps.values() if a not in known]
    )
