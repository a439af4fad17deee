"""Telling a database that cannot be used just now from a mistake in the code."""

from django.db import DatabaseError, InterfaceError, InternalError, OperationalError, connection
from django.db.migrations.executor import MigrationExecutor

RETRY_AFTER_SECONDS = 30


def is_unavailable(error: BaseException | None) -> bool:
    """Whether the error says that the database is down, locked, full, read-only or damaged."""
    # PostgreSQL's "read-only transaction" is an InternalError, and a damaged SQLite file raises
    # the base class itself.
    is_known_kind = isinstance(error, OperationalError | InterfaceError | InternalError)
    return is_known_kind or type(error) is DatabaseError


def describe_unavailable(error: BaseException) -> str:
    return (
        f"The database cannot be used: {str(error).strip()}\n"
        "Check that it runs, and DATABASE_URL. It also needs free disk space and the right to "
        "write, and no other program may keep it locked. Then run the command again."
    )


def is_migrated() -> bool:
    executor = MigrationExecutor(connection)
    return not executor.migration_plan(executor.loader.graph.leaf_nodes())
