"""The database as JSON lines, which SQLite and PostgreSQL both read back.

Rows go with the migrations that shaped them, so a later release rebuilds those tables and then
migrates them.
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

Migration = tuple[str, str]

# `migrate` makes the first two again. Nothing needs the others.
LEFT_OUT = ("auth.", "contenttypes.", "sessions.", "usage.discardedfile")


@contextmanager
def snapshot() -> Iterator[None]:
    """Everything read inside is of one moment, and holds up no writer."""
    begin = "BEGIN" if connection.vendor == "sqlite" else "BEGIN ISOLATION LEVEL REPEATABLE READ"
    with connection.cursor() as cursor:
        cursor.execute(begin)  # On SQLite, `atomic` would take the write lock.
        try:
            yield
        finally:
            cursor.execute("ROLLBACK")


def migrations() -> list[Migration]:
    """Those that this database has had, which may be an earlier release's."""
    loader = MigrationExecutor(connection).loader
    return sorted(loader.applied_migrations.keys() & loader.graph.nodes.keys())


def dump(target: IO[str]) -> int:
    """Call it inside `snapshot`. Returns the number of rows."""
    rows = 0
    for label, model in _models(migrations()).items():
        names, after = [field.attname for field in _fields(model)], None
        ordered = model._base_manager.order_by("pk").values(*names)
        while some := list((ordered if after is None else ordered.filter(pk__gt=after))[:200]):
            target.writelines(f"{json.dumps([label, row], default=str)}\n" for row in some)
            rows, after = rows + len(some), some[-1][model._meta.pk.attname]
    return rows


def rebuild(wanted: list[Migration]) -> None:
    """Gives an empty site the tables of these migrations."""
    executor = MigrationExecutor(connection)
    graph = executor.loader.graph
    if not graph.nodes.keys() >= set(wanted):
        raise Refusal("A later release made this backup. Upgrade this installation first.")
    if executor.loader.applied_migrations.keys() - set(wanted):
        executor.migrate([(app, None) for app in executor.loader.migrated_apps])
    MigrationExecutor(connection).migrate(list(dict(sorted(wanted)).items()))  # Each app's last.


@transaction.atomic
def load(lines: Iterable[str], wanted: list[Migration]) -> None:
    models = _models(wanted)
    tables = [model._meta.db_table for model in models.values()]
    # The built-in catalog may be there already, under other ids.
    connection.ops.execute_sql_flush(connection.ops.sql_flush(no_style(), tables))
    for label, row in map(json.loads, lines):
        model = models[label]
        values = {f.attname: f.to_python(row[f.attname]) for f in _fields(model)}
        model(**values).save_base(raw=True, force_insert=True)
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), list(models.values())):
            cursor.execute(statement)


def _models(as_of: list[Migration]) -> dict[str, type[Model]]:
    state = MigrationExecutor(connection).loader.project_state(as_of)
    every = {m._meta.label_lower: m for m in state.apps.get_models(include_auto_created=True)}
    return {label: model for label, model in every.items() if not label.startswith(LEFT_OUT)}


def _fields(model: type[Model]) -> Iterable[Field[Any, Any]]:
    return model._meta.concrete_fields
