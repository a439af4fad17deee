"""Importing usage, all or nothing: write the files, then commit their rows and marks together."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
from django.core.files.storage import default_storage
from django.db import transaction
from django.utils import timezone

from accounts.directory import find_or_create_app
from accounts.models import App, Organization
from common.errors import Refusal
from common.tables.base import Table
from common.tables.opening import Opener
from common.workspace import scratch_folder
from usage.intake.mapping import known_columns
from usage.intake.options import Options
from usage.intake.owners import Owners
from usage.intake.progress import Progress
from usage.intake.reading import ReadTable
from usage.intake.warnings import fingerprint
from usage.metering.recount_requests import AppMonth, mark_stale, with_following
from usage.models import EventFile, Import, ReportedFigure, SourceFile
from usage.storage.files import discard


@dataclass(frozen=True)
class Imported:
    batch: Import
    stale: set[AppMonth]
    notes: list[str]


@contextmanager
def tables_in(path: Path, name: str, options: Options) -> Iterator[Iterator[Table]]:
    with TemporaryDirectory(dir=scratch_folder()) as folder:
        yield Opener(Path(folder), known_columns(options), options.encoding).open(path, name)


def import_files(
    batch: Import, files: Sequence[tuple[Path, str]], options: Options, progress: Progress
) -> Imported:
    """`batch` is unsaved, or an upload that is running. Each file comes with its name."""
    owners = Owners()
    if options.org:
        owners.organizations.get(options.org)
    read: list[ReadTable] = []
    try:
        for path, name in files:
            with tables_in(path, name, options) as tables:
                for number, table in enumerate(tables):
                    known_by = fingerprint(path, number, options)
                    read.append(ReadTable(SourceFile(name=table.name, fingerprint=known_by)))
                    read[-1].read(table, options, owners, timezone.now(), progress)
    except BaseException as error:
        with suppress(OSError):
            for stored in (stored for table in read for stored in table.paths):
                default_storage.delete(stored)
        if isinstance(error, MemoryError):
            raise Refusal(f"Nothing was stored. {error}") from error
        if isinstance(error, OSError | duckdb.IOException):
            raise Refusal(f"Nothing was stored, because a file failed: {error}") from error
        raise
    with transaction.atomic():
        if not batch.pk:
            batch.save()
        elif not Import.objects.filter(pk=batch.pk, state=Import.State.RUNNING).update(
            state=Import.State.STORED
        ):
            raise Refusal("Another worker has finished this import.")
        batch.state = Import.State.STORED
        return commit(batch, read, owners)


def commit(batch: Import, read: Sequence[ReadTable], owners: Owners) -> Imported:
    """Call it in a transaction."""
    organizations = {owner.organization for owner in owners.all()}
    Organization.lock(organization.pk for organization in organizations)
    # One may have been deleted since its events were checked.
    organizations = set(
        Organization.objects.filter(pk__in=[o.pk for o in organizations], deleted_on=None)
    )
    known = set(App.objects.filter(organization__in=organizations))
    apps = {
        owner: find_or_create_app(owner.organization, owner.app_name)
        for owner in owners.all()
        if owner.organization in organizations
    }
    rows = []
    for table in read:
        if not table.source.pk:
            table.source.batch = batch
            table.source.save()
        for owner, row in table.rows:
            if owner in apps:
                row.app, row.source = apps[owner], table.source
                rows.append(row)
            elif isinstance(row, EventFile):
                discard([row.path])
    events = EventFile.objects.bulk_create(row for row in rows if isinstance(row, EventFile))
    ReportedFigure.objects.bulk_create(
        (row for row in rows if isinstance(row, ReportedFigure)), batch_size=1000
    )
    changed = {(row.app_id, row.month) for row in rows} | with_following(events)
    cause = f"{'late events' if events else 'newly reported figures'} ({batch})"
    notes = [f"Created the app {a} in {a.organization}." for a in apps.values() if a not in known]
    return Imported(batch, mark_stale(changed, cause), notes)
