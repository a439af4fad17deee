"""How the first rows of an uploaded file are understood, shown before it is imported."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from django.utils import timezone

from accounts.directory import OrganizationDirectory
from accounts.models import App
from accounts.names import name_key
from common.databases.workspace import Workspace, open_workspace
from common.errors import Refusal
from common.messages import Message
from common.tables.base import Table
from usage.intake.bad_rows import bad_row_examples, first_bad_rows
from usage.intake.checking import CheckedRows, RowChecker
from usage.intake.doubtful_imports import similar_names
from usage.intake.importing import UsageFile, usage_tables
from usage.intake.layouts import TOTALS
from usage.intake.mapping import ColumnMapping, map_columns
from usage.intake.options import ImportOptions
from usage.intake.pending import MAX_APPS_NAMED
from usage.intake.remembered import header_hash, last_import_like, reusable_options
from usage.intake.sample_columns import FileSample, read_sample
from usage.intake.suggestions import looks_like_totals, suggest_columns
from usage.intake.warnings import warnings_about_rows
from usage.intake.wide_tables import WideTable
from usage.models import UsageImport
from usage.storage.event_format import QUANTITY_TEXT
from usage.storage.local_files import local_path

PREVIEW_ROWS = 8
UNDERSTOOD_ROWS = 5
CHECKED_ROWS = 1000
TIME_FIELDS = ("time", "date", "month")


class FileRow(NamedTuple):
    """A row as the file has it."""

    line: int
    cells: list[str | None]
    problem: Message | None = None
    bad_column: int | None = None

    @property
    def is_bad(self) -> bool:
        return self.problem is not None


@dataclass
class FilePreview:
    """What the upload page shows of a file. It is filled in as far as the file could be read."""

    options: ImportOptions  # Those given, with any that were remembered or suggested.
    remembered_from: UsageImport | None = None
    suggested: dict[str, str] = field(default_factory=dict)  # A column's name, by field.
    header_hash: str = ""
    sample: FileSample | None = None
    mapping: ColumnMapping | None = None
    mapping_by_headings: ColumnMapping | None = None  # As it would be if no column were chosen.
    bad_rows: list[FileRow] = field(default_factory=list)
    fields: list[str] = field(default_factory=list)
    rows: list[tuple[Any, ...]] = field(default_factory=list)  # A line number, then the fields.
    problems: list[Message] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)

    @property
    def is_reshaped(self) -> bool:
        return self.mapping is not None and isinstance(self.mapping.table, WideTable)

    @property
    def file_rows(self) -> list[FileRow]:
        """The first rows, and the first bad ones wherever they are."""
        first = list(self.sample.rows.items())[:PREVIEW_ROWS] if self.sample else []
        by_line = {line: FileRow(line, cells) for line, cells in first}
        by_line |= {row.line: row for row in self.bad_rows}
        return [by_line[line] for line in sorted(by_line)]


def preview_upload(
    upload: UsageImport, options: ImportOptions | None, layout_seen: str | None = None
) -> FilePreview:
    """Previews an upload. It reads only the file's start, since someone is waiting for the page.

    Without `options`, it takes those of the last import with this header, or else suggests columns.
    It suggests again if the options give the file another layout than `layout_seen`.
    """
    preview = FilePreview(options or ImportOptions())
    try:
        file = UsageFile(local_path(upload.upload_path, checksum=""), upload.name)
        as_written = ImportOptions(encoding=preview.options.encoding, sheet=preview.options.sheet)
        with usage_tables(file, as_written, sample=True) as tables:
            headings = next(tables).headings
        preview.header_hash = header_hash(headings)
        if options is None and (earlier := last_import_like(headings)):
            preview.options, preview.remembered_from = reusable_options(earlier), earlier
        is_fresh = options is None and not preview.remembered_from
        with (
            usage_tables(file, preview.options, sample=True) as tables,
            open_workspace() as workspace,
        ):
            table = next(tables)
            preview.sample = read_sample(workspace, table, CHECKED_ROWS)
            mapping = _map(preview, table, layout_seen, is_fresh=is_fresh)
            _check(preview, workspace, mapping)
    except Refusal as refusal:
        preview.problems = [refusal.message]
    return preview


def _map(
    preview: FilePreview, table: Table, layout_seen: str | None, *, is_fresh: bool
) -> ColumnMapping:
    by_headings = map_columns(table, replace(preview.options, columns={}))
    columns = preview.sample.columns if preview.sample else []
    if is_fresh and looks_like_totals(by_headings, columns):
        preview.options = replace(preview.options, format=TOTALS.kind)
        by_headings = map_columns(table, preview.options)
    preview.mapping = preview.mapping_by_headings = by_headings
    if is_fresh or (layout_seen and layout_seen != by_headings.layout.kind):
        fields = by_headings.layout.fields
        kept = {name: each for name, each in preview.options.columns.items() if name in fields}
        so_far = map_columns(table, replace(preview.options, columns=kept))
        preview.suggested = suggest_columns(so_far, columns)
        preview.options = replace(preview.options, columns=kept | preview.suggested)
    preview.mapping = map_columns(table, preview.options)
    return preview.mapping


def _check(preview: FilePreview, workspace: Workspace, mapping: ColumnMapping) -> None:
    options, directory = preview.options, OrganizationDirectory()
    checker = RowChecker(workspace, mapping, options, directory, timezone.now())
    rows = checker.check_with_line_numbers(limit=CHECKED_ROWS)
    preview.problems = bad_row_examples(rows)
    cells = preview.sample.rows if preview.sample else {}
    preview.bad_rows = [
        FileRow(bad.line, cells[bad.line], bad.problem, bad.column)
        for bad in first_bad_rows(rows)
        if bad.line in cells
    ]
    preview.warnings = rows.warnings + warnings_about_rows(workspace, mapping, options, rows.table)
    preview.warnings += _new_apps(rows, directory)
    preview.fields = _shown_fields(mapping)
    columns = ", ".join(
        QUANTITY_TEXT if name == "quantity" else f'"{name}"::TEXT' for name in preview.fields
    )
    preview.rows = workspace.run(
        f"""
        SELECT line, {columns} FROM $rows WHERE problem IS NULL
        ORDER BY line LIMIT {UNDERSTOOD_ROWS}
        """,
        rows=rows.table,
    )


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
