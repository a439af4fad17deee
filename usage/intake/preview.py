"""How the first rows of an uploaded file are understood, shown before it is imported."""

from dataclasses import dataclass, field
from typing import Any

from django.utils import timezone

from accounts.directory import OrganizationDirectory
from accounts.models import App
from accounts.names import name_key
from common.errors import Refusal
from common.messages import Message
from common.workspace import open_workspace
from usage.intake.bad_rows import bad_row_examples
from usage.intake.checking import CheckedRows, RowChecker
from usage.intake.doubtful_imports import similar_names
from usage.intake.importing import UsageFile, usage_tables
from usage.intake.mapping import ColumnMapping, map_columns
from usage.intake.options import ImportOptions
from usage.intake.pending import MAX_APPS_NAMED
from usage.intake.warnings import warnings_about_rows
from usage.models import UsageImport
from usage.storage.event_format import QUANTITY_TEXT
from usage.storage.local_files import local_path

PREVIEW_ROWS = 10
CHECKED_ROWS = 1000
TIME_FIELDS = ("time", "date", "month")


@dataclass
class FilePreview:
    """It is filled in as far as the file could be read."""

    mapping: ColumnMapping | None = None
    fields: list[str] = field(default_factory=list)
    rows: list[tuple[Any, ...]] = field(default_factory=list)  # A line number, then the fields.
    problems: list[Message] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)


def preview_upload(upload: UsageImport, options: ImportOptions) -> FilePreview:
    """Reads only the start of the file, since someone is waiting for the page."""
    preview = FilePreview()
    directory = OrganizationDirectory()
    try:
        file = UsageFile(local_path(upload.upload_path, checksum=""), upload.name)
        with usage_tables(file, options, sample=True) as tables, open_workspace() as workspace:
            mapping = map_columns(next(tables), options)
            preview.mapping = mapping
            checker = RowChecker(workspace, mapping, options, directory, timezone.now())
            rows = checker.check_with_line_numbers(limit=CHECKED_ROWS)
            preview.problems = bad_row_examples(rows)
            preview.warnings = rows.warnings + warnings_about_rows(
                workspace, mapping, options, rows.table
            )
            preview.warnings += _new_apps(rows, directory)
            preview.fields = _shown_fields(mapping)
            columns = ", ".join(
                QUANTITY_TEXT if name == "quantity" else f'"{name}"::TEXT'
                for name in preview.fields
            )
            preview.rows = workspace.run(
                f"SELECT line, {columns} FROM $rows ORDER BY line LIMIT {PREVIEW_ROWS}",
                rows=rows.table,
            )
    except Refusal as refusal:
        preview.problems = [refusal.message]
    return preview


def _shown_fields(mapping: ColumnMapping) -> list[str]:
    """The fields that come from the file or the options, with the time first."""
    filled = {*mapping.columns, *mapping.given}
    for rewrite in mapping.rewrites:
        filled.update(rewrite.take)
    fields = [name for name in mapping.layout.fields if name in filled]
    return sorted(fields, key=lambda name: name not in TIME_FIELDS)


def _new_apps(rows: CheckedRows, directory: OrganizationDirectory) -> list[Message]:
    """Warns of each app that would be created, since the customer would see a misspelt name."""
    owners = rows.workspace.run(
        "SELECT DISTINCT organization, app FROM $rows WHERE problem IS NULL ORDER BY ALL",
        rows=rows.table,
    )
    named = [(directory.get(organization), app) for organization, app in owners]
    apps = App.objects.filter(organization__in={organization for organization, _ in named})
    existing = {(app.organization_id, name_key(app.name)) for app in apps}
    new = [(owner, app) for owner, app in named if (owner.pk, name_key(app)) not in existing]
    if len(new) > MAX_APPS_NAMED:
        examples = [app for _, app in new[:3]]
        return [Message("many_apps_would_be_created", count=len(new), examples=examples)]
    warnings = [Message("app_would_be_created", organization=owner, app=app) for owner, app in new]
    for organization in {owner for owner, _ in new}:
        names = [app for owner, app in new if owner == organization]
        warnings += similar_names(
            names, [*names, *(app.name for app in apps if app.organization_id == organization.pk)]
        )
    return warnings
