"""Usage that has been read and checked, and saving it to the database."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from django.utils import timezone

from accounts.locking import locked, require_lock
from accounts.models import App, Organization
from accounts.names import clean_name, name_key
from common.dates import month_end, utc_today
from common.errors import Refusal
from common.messages import Message
from usage.causes import Cause, CauseCode
from usage.intake.event_files import WrittenFile
from usage.intake.figures import FigureRow, build_figures
from usage.intake.owners import Owner, Owners
from usage.metering.recount_requests import following_months, request_recount
from usage.models import AppMonth, EventFile, Feed, ReportedFigure, SourceFile, UsageImport
from usage.storage.files import discard_files, save_parquet

MAX_APPS_NAMED = 20


@dataclass
class PendingSource:
    """What one source file holds. Its event files are in storage, but count only once saved."""

    source: SourceFile
    event_files: list[tuple[Owner, EventFile]] = field(default_factory=list)
    figures: list[tuple[Owner, ReportedFigure]] = field(default_factory=list)

    @property
    def stored_paths(self) -> list[str]:
        paths = [file.path for _, file in self.event_files]
        if self.source.rejected_path:
            paths.append(self.source.rejected_path)
        return paths

    def add_event_files(self, files: Sequence[WrittenFile], owners: Owners) -> None:
        """Moves the files from the scratch folder into storage."""
        self.source.rows = sum(file.rows for file in files)
        self.source.first_day = min((file.first_day for file in files), default=None)
        self.source.last_day = max((file.last_day for file in files), default=None)
        for file in files:
            owner = owners.get(file.organization, file.app)
            saved = save_parquet(file.path, "events", owner.organization.pk, file.month)
            event_file = EventFile(
                path=saved.path,
                checksum=saved.checksum,
                month=file.month,
                rows=file.rows,
                rows_with_id=file.rows_with_id,
                has_repeats=file.has_repeats,
            )
            self.event_files.append((owner, event_file))

    def add_figures(self, rows: Sequence[FigureRow]) -> None:
        days = [row.day for row in rows if row.day]
        months = [row.month for row in rows if row.month and not row.day]
        self.source.rows = len(rows)
        self.source.first_day = min([*days, *months], default=None)
        self.source.last_day = max([*days, *map(month_end, months)], default=None)
        self.figures += build_figures(rows, utc_today())


@dataclass(frozen=True)
class SavedImport:
    usage_import: UsageImport
    months_to_count: set[AppMonth]
    created_apps: list[App]

    @property
    def notes(self) -> list[Message]:
        apps = self.created_apps
        if len(apps) <= MAX_APPS_NAMED:
            return [Message("app_created", app=app) for app in apps]
        return [Message("apps_created", count=len(apps), examples=[app.name for app in apps[:3]])]


def save_import(
    usage_import: UsageImport, pending: Sequence[PendingSource], owners: Owners
) -> SavedImport:
    """Saves all of an import in one transaction. `usage_import` is new, or a running upload."""
    with locked(*owners.organization_ids()):
        usage_import.state = UsageImport.State.STORED
        if usage_import.pk is None:
            usage_import.save()
        elif (
            not UsageImport.objects.running()
            .filter(pk=usage_import.pk)
            .update(state=usage_import.state)
        ):
            raise Refusal("import_finished_elsewhere")
        for each in pending:
            each.source.usage_import = usage_import
            each.source.save()
        return save_usage(usage_import, pending, owners)


def save_usage(
    usage_import: UsageImport, pending: Sequence[PendingSource], owners: Owners
) -> SavedImport:
    """Saves the event files and figures of saved sources, and asks for their months' recount."""
    require_lock(*owners.organization_ids())
    apps, created = _find_or_create_apps(owners)
    usage_import.created_apps.add(*created)
    event_files, figures = [], []
    for each in pending:
        for owner, event_file in each.event_files:
            if owner in apps:
                event_file.app = apps[owner]
                event_file.source = each.source
                event_files.append(event_file)
            else:
                discard_files([event_file.path])
        for owner, figure in each.figures:
            if owner in apps:
                figure.app = apps[owner]
                figure.source = each.source
                figures.append(figure)
    EventFile.objects.bulk_create(event_files, batch_size=1000)
    ReportedFigure.objects.bulk_create(figures, batch_size=1000)
    _record_arrivals({file.app_id for file in event_files} | {each.app_id for each in figures})

    changed = following_months(event_files)
    changed.update(AppMonth(file.app_id, file.month) for file in event_files)
    changed.update(AppMonth(figure.app_id, figure.month) for figure in figures)
    cause = Cause(CauseCode.EVENTS if event_files else CauseCode.FIGURES, usage_import.pk)
    return SavedImport(usage_import, request_recount(changed, cause), created)


def _record_arrivals(app_ids: set[int]) -> None:
    now = timezone.now()
    stored = Feed.objects.in_bulk(app_ids)
    feeds = [stored.get(app_id) or Feed(app_id=app_id) for app_id in app_ids]
    for feed in feeds:
        feed.add_arrival(now)
    Feed.objects.bulk_create(
        feeds,
        update_conflicts=True,
        unique_fields=["app"],
        update_fields=["last_at", "days", "silent_from", "is_silence_expected"],
        batch_size=500,
    )


def _find_or_create_apps(owners: Owners) -> tuple[dict[Owner, App], list[App]]:
    """Each owner's app, and those among them that are new.

    An organization that has been deleted since its rows were checked gets none.
    """
    organizations = set(Organization.objects.not_deleted().filter(pk__in=owners.organization_ids()))
    existing = App.objects.filter(organization__in=organizations)
    by_name = {(app.organization_id, name_key(app.name)): app for app in existing}
    apps = {}
    for owner in owners.all():
        if owner.organization in organizations:
            found = by_name.get((owner.organization.pk, name_key(owner.app_name)))
            name = clean_name(owner.app_name, "app")
            apps[owner] = found or App(organization=owner.organization, name=name)
    new_apps = [app for app in apps.values() if app.pk is None]
    return apps, App.objects.bulk_create(new_apps, batch_size=1000)
