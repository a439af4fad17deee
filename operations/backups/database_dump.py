"""The database as JSON lines, which both SQLite and PostgreSQL can load.

A dump is kept with the list of migrations that its database had. To load it, a later release first
builds the tables of those migrations, then loads the rows, and only then migrates further. So this
module uses historical models, as a data migration does, and never the models in `models.py`.
"""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, Any

from django.core.management.color import no_style
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.models import Field, Model

from common.errors import Refusal

MigrationKey = tuple[str, str]  # An app's label, and the name of one of its migrations.

# Models whose labels start like this are not dumped. `migrate` fills the tables of auth and
# contenttypes again, and a restored site needs no sessions, caches or files to delete.
# If one of these models is renamed, keep its old label too: older databases still use it.
LEFT_OUT = (
    "auth.",
    "contenttypes.",
    "sessions.",
    "usage.discardedfile",
    "usage.countcache",
    "operations.dailyrunbatch",
)
ROWS_PER_QUERY = 200


@contextmanager
def snapshot() -> Iterator[None]:
    """Queries in the block all see the database as it was at one moment, and block no writer."""
    begin = "BEGIN" if connection.vendor == "sqlite" else "BEGIN ISOLATION LEVEL REPEATABLE READ"
    with connection.cursor() as cursor:
        cursor.execute(begin)  # On SQLite, `transaction.atomic` would take the write lock.
        try:
            yield
        finally:
            cursor.execute("ROLLBACK")


def applied_migrations() -> list[MigrationKey]:
    """The migrations that this database has had. They may be those of an earlier release."""
    loader = MigrationExecutor(connection).loader
    return sorted(loader.applied_migrations.keys() & loader.graph.nodes.keys())


def historical_models(migrations: list[MigrationKey]) -> dict[str, type[Model]]:
    """The models in a dump, as these migrations leave them, by labels like `plans.meter`."""
    state = MigrationExecutor(connection).loader.project_state(migrations)
    return {
        model._meta.label_lower: model
        for model in state.apps.get_models(include_auto_created=True)
        if not model._meta.label_lower.startswith(LEFT_OUT)
    }


def dump(target: IO[str]) -> int:
    """Writes a line for each row, and returns how many. For a consistent dump, use `snapshot`."""
    row_count = 0
    for label, model in historical_models(applied_migrations()).items():
        for row in _read_rows(model):
            target.write(json.dumps([label, row], default=str) + "\n")
            row_count += 1
    return row_count


def rebuild_tables(migrations: list[MigrationKey]) -> None:
    """Gives an empty site exactly the tables that these migrations make."""
    executor = MigrationExecutor(connection)
    wanted = set(migrations)
    if wanted - executor.loader.graph.nodes.keys():
        raise Refusal("backup_too_new")
    if executor.loader.applied_migrations.keys() - wanted:
        _drop_tables(executor)  # The site has been migrated further than the dump.
    last_by_app = dict(sorted(wanted))
    MigrationExecutor(connection).migrate(list(last_by_app.items()))


def _drop_tables(executor: MigrationExecutor) -> None:
    """Leaves the database as if it had never been migrated. Not every migration can be undone."""
    state = executor.loader.project_state(applied_migrations())
    with connection.schema_editor() as editor:
        for model in state.apps.get_models():
            editor.delete_model(model)
        executor.recorder.flush()


@transaction.atomic
def load(lines: Iterable[str], migrations: list[MigrationKey]) -> None:
    """Loads a dump into the tables that `rebuild_tables` has made for the same migrations."""
    models = historical_models(migrations)
    tables = [model._meta.db_table for model in models.values()]
    # `migrate` may have stored the built-in meters and plans already, with other ids.
    # PostgreSQL empties a table only together with those that refer to it, even left-out ones.
    flush = connection.ops.sql_flush(no_style(), tables, allow_cascade=True)
    connection.ops.execute_sql_flush(flush)
    for label, row in map(json.loads, lines):
        model = models[label]
        values = {field.attname: field.to_python(row[field.attname]) for field in _fields(model)}
        model(**values).save_base(raw=True, force_insert=True)
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), list(models.values())):
            cursor.execute(statement)


def _read_rows(model: type[Model]) -> Iterator[dict[str, Any]]:
    """Yields every row of a table. It reads a few at a time, since single rows can be large."""
    columns = [field.attname for field in _fields(model)]
    all_rows = model._base_manager.order_by("pk").values(*columns)
    rows = list(all_rows[:ROWS_PER_QUERY])
    while rows:
        yield from rows
        last_pk = rows[-1][model._meta.pk.attname]
        rows = list(all_rows.filter(pk__gt=last_pk)[:ROWS_PER_QUERY])


def _fields(model: type[Model]) -> Iterable[Field[Any, Any]]:
    return model._meta.concrete_fields
