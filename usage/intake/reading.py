"""Reading one table: mapping its columns, checking its rows, and writing its event files."""

from dataclasses import dataclass
from typing import NamedTuple

import duckdb
from django.utils import timezone

from common.databases.sql import Sql
from common.databases.workspace import open_workspace
from common.messages import Audience, Message
from common.tables.base import Table
from common.tables.total_labels import subject_of_total
from usage.intake.bad_rows import BadRows, bad_row_examples, save_bad_rows
from usage.intake.checking import CheckedRows, RowChecker
from usage.intake.event_files import OWNER_FIELDS, WrittenFile, write_event_files
from usage.intake.figures import figure_rows, figures_that_are_no_usage, restated_figures
from usage.intake.fingerprints import refuse_if_read_differently
from usage.intake.layouts import BILLIONTHS, EVENTS
from usage.intake.mapping import map_columns
from usage.intake.options import ImportOptions
from usage.intake.owners import Owners
from usage.intake.pending import PendingSource
from usage.intake.progress import Progress
from usage.intake.warnings import SuspiciousRowDetector, warnings_about_rows
from usage.models import SourceFile
from usage.storage.event_format import read_event_files

STREAM_FROM_BYTES = 8 * 2**20


class _Streamed(NamedTuple):
    files: list[WrittenFile]
    rows_for_warnings: Sql


@dataclass(frozen=True)
class TableReader:
    """Reads the tables of one import."""

    options: ImportOptions
    owners: Owners
    progress: Progress
    audience: Audience  # Whom warnings are worded for.

    def read(self, table: Table, pending: PendingSource) -> None:
        """Adds the table's usage to `pending`, and fills in the rest of `pending.source`."""
        source = pending.source
        mapping = map_columns(table, self.options)
        source.kind = mapping.layout.kind
        source.read_as = mapping.export_format.title if mapping.export_format else ""
        source.read_options = {
            "columns": mapping.columns,
            "timezone": self.options.timezone or "UTC",
            "date_order": self.options.date_order,
            "time_format": self.options.time_format,
        }
        if mapping.layout is EVENTS and not self.options.distinct:
            refuse_if_read_differently(source)
        with open_workspace() as workspace:
            directory = self.owners.directory
            checker = RowChecker(workspace, mapping, self.options, directory, timezone.now())
            if mapping.layout is EVENTS:
                self._read_events(checker, pending)
            else:
                self._read_figures(checker, pending)
        rows = source.rows + source.skipped
        if mapping.export_format and rows in mapping.export_format.stops_at_rows:
            cut_short = Message("export_cut_short", rows=rows, export=mapping.export_format.title)
            source.warnings += self._worded([cut_short])

    def _read_figures(self, checker: RowChecker, pending: PendingSource) -> None:
        with self.progress.step(f"Reading {pending.source}", checker.workspace):
            rows = self._good_rows(checker, pending.source)
        self._note_warnings(checker, rows.table, pending.source)
        figures = figure_rows(rows, self.owners)
        doubts = restated_figures(figures) + figures_that_are_no_usage(figures)
        pending.source.warnings += self._worded(doubts)
        pending.add_figures(figures)

    def _read_events(self, checker: RowChecker, pending: PendingSource) -> None:
        source = pending.source
        with self.progress.step(f"Reading {source}", checker.workspace):
            streamed = self._stream(checker, source)
            rows = (
                streamed.rows_for_warnings if streamed else self._good_rows(checker, source).table
            )
        self._note_warnings(checker, rows, source)
        with self.progress.step(f"Storing {source}", checker.workspace):
            if streamed:
                files = streamed.files
            else:
                files = self._write(checker, Sql("FROM $rows", rows=rows), source, sample=rows)
            pending.add_event_files(files, self.owners)

    def _good_rows(self, checker: RowChecker, source: SourceFile) -> CheckedRows:
        """Checks the whole file. Bad rows refuse it, unless the options say to skip them."""
        rows = checker.check_all()
        source.warnings = self._worded(rows.warnings)
        source.skipped = rows.count_bad_rows()
        if source.skipped:
            examples = bad_row_examples(rows)
            rejected_path = save_bad_rows(rows)
            if not self.options.skip_bad_rows:
                raise BadRows(source.skipped, examples, rejected_path)
            source.bad_row_examples = self._worded(examples)
            source.rejected_path = rejected_path
            rows.delete_bad_rows()
        return rows

    def _stream(self, checker: RowChecker, source: SourceFile) -> _Streamed | None:
        """Writes a large file straight to Parquet, without holding its rows in a table.

        Returns None if the file is small, or has anything wrong that `_good_rows` must look into.
        """
        workspace, mapping = checker.workspace, checker.mapping
        cells = mapping.table.read_fast()
        # Event names are not known after streaming, so they could not be compared with the option.
        compares_event_names = "event" in mapping.given and "event" in mapping.columns
        if cells is None or mapping.table.size < STREAM_FROM_BYTES or compares_event_names:
            return None
        try:
            sample = checker.check_sample(cells)
            if sample.count_bad_rows() or checker.may_have_total_rows(cells):
                return None
            detector = SuspiciousRowDetector(workspace, mapping)
            rows = detector.watch(checker.rows_or_error(cells, sample.formats))
            files = self._write(checker, rows, source, sample=sample.table)
        except duckdb.Error:
            return None
        if checker.name_problems("organization", {file.organization for file in files}):
            return None
        if checker.name_problems("app", {file.app for file in files}):
            return None
        if mapping.figure_columns and any(subject_of_total(file.app) is not None for file in files):
            return None
        if not detector.saw_any():
            return _Streamed(files, sample.table)
        # Event files have no app column, but each holds one app, so its index can stand for that.
        written = read_event_files(workspace, [file.path for file in files])
        with_app = Sql("SELECT *, file_index AS app FROM $rows", rows=written)
        return _Streamed(files, workspace.create_view(with_app))

    def _write(
        self, checker: RowChecker, rows: Sql, source: SourceFile, sample: Sql
    ) -> list[WrittenFile]:
        mapping = checker.mapping
        fields = mapping.filled_fields
        if mapping.properties:
            fields.add("properties")
        if "quantity" in fields:
            fields.add(BILLIONTHS)
        if self.options.distinct:
            fields.add("never_a_copy")
        fixed_owner = {
            field: mapping.given[field] for field in OWNER_FIELDS if field not in mapping.columns
        }
        return write_event_files(
            checker.workspace, rows, source, fields=fields, fixed_owner=fixed_owner, sample=sample
        )

    def _note_warnings(self, checker: RowChecker, rows: Sql, source: SourceFile) -> None:
        warnings = warnings_about_rows(checker.workspace, checker.mapping, self.options, rows)
        source.warnings += self._worded(warnings)

    def _worded(self, messages: list[Message]) -> list[str]:
        return [message.text(self.audience) for message in messages]
