"""Importing usage files, all or nothing: first every file is read, then all are saved together."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import duckdb
from django.core.files.storage import default_storage

from common.databases.workspace import scratch_folder
from common.errors import Refusal
from common.messages import Audience
from common.tables.base import Table
from common.tables.opening import open_tables
from usage.intake.fingerprints import fingerprint
from usage.intake.mapping import known_heading_keys
from usage.intake.options import ImportOptions
from usage.intake.owners import Owners
from usage.intake.pending import PendingSource, SavedImport, save_import
from usage.intake.progress import Progress
from usage.intake.reading import TableReader
from usage.intake.wide_tables import as_long_table
from usage.models import SourceFile, UsageImport


class UsageFile(NamedTuple):
    path: Path
    name: str  # What messages call it. An upload's path says nothing.


@contextmanager
def usage_tables(
    file: UsageFile, options: ImportOptions, *, sample: bool = False
) -> Iterator[Iterator[Table]]:
    """The tables in a file. They can be read until the block ends."""
    with TemporaryDirectory(dir=scratch_folder()) as folder:
        known_keys = known_heading_keys(options)
        tables = open_tables(file.path, file.name, Path(folder), known_keys, options, sample=sample)
        yield (as_long_table(table, options) for table in tables)


def import_files(
    usage_import: UsageImport,
    files: Sequence[UsageFile],
    options: ImportOptions,
    progress: Progress,
) -> SavedImport:
    """Reads the files and saves them as `usage_import`, which is new or a running upload."""
    owners = Owners()
    if options.org:
        owners.directory.get(options.org)  # A wrong name is refused before any file is read.
    is_upload = usage_import.method == UsageImport.Method.UPLOAD
    reader = TableReader(
        options, owners, progress, Audience.PAGE if is_upload else Audience.COMMAND
    )
    pending: list[PendingSource] = []
    with _clean_up_on_error(pending):
        for file in files:
            with usage_tables(file, options) as tables:
                for index, table in enumerate(tables):
                    source = SourceFile(
                        name=table.name, fingerprint=fingerprint(file.path, index, options)
                    )
                    pending.append(PendingSource(source))
                    reader.read(table, pending[-1])
    return save_import(usage_import, pending, owners)


@contextmanager
def _clean_up_on_error(pending: list[PendingSource]) -> Iterator[None]:
    """If the block fails or is interrupted, deletes the files that it has put into storage."""
    try:
        yield
    except BaseException as error:
        with suppress(OSError):
            for each in pending:
                for path in each.stored_paths:
                    default_storage.delete(path)
        if isinstance(error, MemoryError):
            raise Refusal("import_out_of_memory", reason=error) from error
        if isinstance(error, OSError | duckdb.IOException):
            raise Refusal("import_file_failed", reason=error) from error
        raise
