"""Telling a database that cannot be used just now from a mistake in the code."""

import sqlite3

from django.db import DatabaseError, InterfaceError, InternalError, OperationalError, connection
from django.db.migrations.executor import MigrationExecutor

RETRY_AFTER_SECONDS = 30
POSTGRESQL_LIMIT_EXCEEDED = "54"  # The class of SQLSTATE for a query that is too large or complex.


def is_unavailable(error: BaseException | None) -> bool:
    """Whether the error says that the database is down, locked, full, read-only or damaged."""
    if error and error.__cause__ and _blames_the_query(error.__cause__):
        # A full disk ends SQLite's transaction, and the rollback then fails as a faulty query.
        return is_unavailable(error.__cause__.__context__)
    # PostgreSQL's "read-only transaction" is an InternalError, and a damaged SQLite file raises
    # the base class itself.
    is_known_kind = isinstance(error, OperationalError | InterfaceError | InternalError)
    return is_known_kind or type(error) is DatabaseError


def _blames_the_query(driver_error: BaseException) -> bool:
    """Both drivers raise OperationalError for some faulty queries too, so only the code tells."""
    if getattr(driver_error, "sqlite_errorcode", None) == sqlite3.SQLITE_ERROR:
        return True
    return str(getattr(driver_error, "sqlstate", "")).startswith(POSTGRESQL_LIMIT_EXCEEDED)


def describe_unavailable(error: BaseException) -> str:
    return (
        f"The database cannot be used: {str(error).strip()}\n"
        "Check that it runs, and DATABASE_URL. It also needs free disk space and the right to "
        "write, and no other program may keep it locked. Then run the command again."
    )


def is_migrated() -> bool:
    executor = MigrationExecutor(connection)
    return not executor.migration_plan(executor.loader.graph.leaf_nodes())
