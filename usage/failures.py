"""Recording errors in background work, for the Status page."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta

from django.db import Error
from django.db.models import F
from django.utils import timezone

from common.databases.outages import is_unavailable
from common.errors import Refusal
from usage.models import TaskFailure

logger = logging.getLogger(__name__)

DELETE_AFTER = timedelta(days=7)


def describe_error(error: BaseException) -> str:
    cause = str(error).partition("\n\n")[0]  # DuckDB's errors go on to quote the query.
    if not isinstance(error, Refusal):
        cause = f"{type(error).__name__}: {cause}"
    return cause.replace("\0", "")[:500]


def record_failure(work: str, error: BaseException) -> None:
    """`work` says what failed, like "The daily run for Acme"."""
    latest = {"error": describe_error(error), "at": timezone.now()}
    with suppress(Error):  # The database may be what failed. The log has the error either way.
        TaskFailure.objects.get_or_create(work=work[:200], defaults=latest)
        TaskFailure.objects.filter(work=work[:200]).update(times=F("times") + 1, **latest)


@contextmanager
def catch_and_record(work: str) -> Iterator[None]:
    """Logs and records any error in the block, and lets the code after the block go on."""
    try:
        yield
    except Exception as error:
        if is_unavailable(error):
            logger.error("%s failed. The database cannot be used: %s", work, error)  # noqa: TRY400
        else:
            logger.exception("%s failed", work)
        record_failure(work, error)


def delete_old_failures(now: datetime) -> None:
    TaskFailure.objects.filter(at__lt=now - DELETE_AFTER).delete()
