"""Whether the database can be written to. A locked, full or read-only one can still be read."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import Error, connection, transaction
from django.utils import timezone

from operations.models import WriteProbe

WAIT_SECONDS = 5


def database_verdict() -> str:
    """One of "ok", "unwritable" and "down"."""
    try:
        WriteProbe.objects.exists()
    except Error:
        return "down"
    try:
        with _impatient_transaction():
            if not WriteProbe.objects.update(at=timezone.now()):
                WriteProbe.objects.create(at=timezone.now())
    except Error:
        return "unwritable"
    return "ok"


@contextmanager
def _impatient_transaction() -> Iterator[None]:
    """A transaction that gives up on a lock sooner than others do, since a monitor is waiting."""
    with connection.cursor() as cursor:
        if connection.vendor != "sqlite":
            with transaction.atomic():
                cursor.execute(f"SET LOCAL lock_timeout = '{WAIT_SECONDS}s'")
                yield
            return
        (usual,) = cursor.execute("PRAGMA busy_timeout").fetchone()
        cursor.execute(f"PRAGMA busy_timeout = {WAIT_SECONDS * 1000}")
        try:
            with transaction.atomic():
                yield
        finally:
            cursor.execute(f"PRAGMA busy_timeout = {usual}")
