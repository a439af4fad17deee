"""Keeping what went wrong in the background, for the status page."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta

from django.db import Error
from django.db.models import F
from django.utils import timezone

from usage.models import Failure

logger = logging.getLogger(__name__)

KEPT = timedelta(days=7)


def describe(error: BaseException) -> str:
    cause = str(error).partition("\n\n")[0]  # DuckDB goes on to quote its query.
    return f"{type(error).__name__}: {cause}".replace("\0", "")[:500]


def record(work: str, error: BaseException) -> None:
    latest = {"error": describe(error), "at": timezone.now()}
    with suppress(Error):  # The database may be what failed. The log has it either way.
        Failure.objects.get_or_create(work=work[:200], defaults=latest)
        Failure.objects.filter(work=work[:200]).update(times=F("times") + 1, **latest)


@contextmanager
def contained(work: str) -> Iterator[None]:
    """If this fails, it is recorded, and holds up nothing that follows."""
    try:
        yield
    except Exception as error:
        logger.exception("%s failed", work)
        record(work, error)


def forget_old(now: datetime) -> None:
    Failure.objects.filter(at__lt=now - KEPT).delete()
