"""Saving very many rows in one short transaction.

On SQLite a transaction makes every other writer wait, and Django needs far longer to build an
INSERT than SQLite needs to run it. So rows first go to temporary tables, which takes no lock, and
the transaction only copies them. PostgreSQL makes no other writer wait, and gets `bulk_create`.

    with BulkSave() as bulk:
        bulk.add(Contract, contracts)
        with locked(organization):
            bulk.save()
"""

import json
from collections.abc import Callable, Iterable
from functools import partial
from itertools import islice
from typing import Any, Self
from uuid import uuid4

from django.db import DEFAULT_DB_ALIAS, connection, connections, transaction
from django.db.models import Model
from django.db.models.expressions import RawSQL

BATCH_SIZE = 500


def among(values: Iterable[int | str]) -> RawSQL | list[int | str]:
    """For an `__in` lookup of any length. SQLite limits the number of a query's parameters."""
    if connection.vendor != "sqlite":
        return list(values)
    return RawSQL("SELECT value FROM json_each(%s)", [json.dumps(list(values))])


class BulkSave:
    def __init__(self) -> None:
        self._connection = connections[DEFAULT_DB_ALIAS]
        self._steps: list[Callable[[], object]] = []
        self._temporary_tables: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        for table in self._temporary_tables:
            self._execute(f"DROP TABLE IF EXISTS {table}")

    def add(self, model: type[Model], objects: Iterable[Model], *, update: bool = False) -> None:
        """Gets objects ready for `save`. They may refer to new objects that were added earlier.

        With `update`, an object that has an id replaces the stored row.
        """
        if self._connection.vendor != "sqlite":
            self._steps.append(partial(_bulk_create, model, objects, update))
            return
        if model._meta.related_objects:  # Rows that refer to these need their ids before `save`.
            objects = list(objects)
            self._reserve_ids(model, [each for each in objects if each.pk is None])
        self._stage(model, objects, update)

    def save(self) -> None:
        """Call it in a transaction."""
        for step in self._steps:
            step()

    def _stage(self, model: type[Model], objects: Iterable[Model], update: bool) -> None:
        quote = self._connection.ops.quote_name
        table, temporary = quote(model._meta.db_table), f"temp.staged_{uuid4().hex}"
        names = [quote(str(field.column)) for field in model._meta.concrete_fields]
        columns, blanks = ", ".join(names), ", ".join(["%s"] * len(names))
        rows = map(self._values_of, objects)
        batch = list(islice(rows, BATCH_SIZE))
        if not batch:
            return
        self._temporary_tables.append(temporary)
        self._execute(f"CREATE TABLE {temporary} AS SELECT {columns} FROM {table} LIMIT 0")
        while batch:
            # A savepoint makes one commit of the batch. Unlike `atomic`, it takes no lock.
            with self._connection.cursor() as cursor:
                cursor.execute("SAVEPOINT staging")
                try:
                    cursor.executemany(f"INSERT INTO {temporary} VALUES ({blanks})", batch)
                finally:
                    if self._connection.connection.in_transaction:  # A full disk ends it.
                        cursor.execute("RELEASE staging")
            batch = list(islice(rows, BATCH_SIZE))

        copy = f"INSERT INTO {table} ({columns}) SELECT * FROM {temporary} ORDER BY rowid"
        if update:
            changes = ", ".join(f"{name} = excluded.{name}" for name in names if name != '"id"')
            copy += f" ON CONFLICT (id) DO UPDATE SET {changes}"
        self._steps.append(partial(self._execute, copy))

    def _values_of(self, instance: Model) -> list[Any]:
        fields = instance._meta.concrete_fields
        for field in fields:
            if field.is_relation and getattr(instance, field.attname) is None:
                # The related object may have been given its id since it was assigned.
                setattr(instance, field.name, getattr(instance, field.name))
        return [
            field.get_db_prep_save(field.pre_save(instance, add=True), self._connection)
            for field in fields
        ]

    def _reserve_ids(self, model: type[Model], objects: list[Model]) -> None:
        """Moves the table's counter on, so that no other row can take these objects' ids."""
        if not objects:
            return
        table = model._meta.db_table
        with transaction.atomic(), self._connection.cursor() as cursor:
            cursor.execute(
                "SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = %s", [table]
            )
            (last_id,) = cursor.fetchone()
            cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [table])
            cursor.execute(
                "INSERT INTO sqlite_sequence VALUES (%s, %s)", [table, last_id + len(objects)]
            )
        for pk, instance in enumerate(objects, start=last_id + 1):
            instance.pk = pk
            instance._state.adding, instance._state.db = False, self._connection.alias

    def _execute(self, sql: str) -> None:
        with self._connection.cursor() as cursor:
            cursor.execute(sql)


def _bulk_create(model: type[Model], objects: Iterable[Model], update: bool) -> None:
    fields = [field.name for field in model._meta.concrete_fields if not field.primary_key]
    model._default_manager.bulk_create(
        objects,
        BATCH_SIZE,
        update_conflicts=update,
        unique_fields=["id"] if update else None,
        update_fields=fields if update else None,
    )
